# Gives each table its own topic. All are mirrored through a REST catalog, and the orders' history is kept as well.
version: "1.0"
settings:
  state_dir: ./data/routing
sources:
  shop:
    connector: postgres-cdc
    topic: cdc.other
    config:
      host: localhost
      database: shop
      user: postgres
      password: ${PGPASSWORD:-}
      slot_name: routing
      publication: routing
      schemas: [public, billing]
      topic_routing: "cdc.{schema}.{table}"
      normalization:
        case_conversion: snake_case
        strip_prefixes: [tbl_]
sinks:
  mirror:
    connector: iceberg
    topics: ["cdc.*"]
    config:
      catalog: &catalog
        type: rest
        rest: {uri: "http://localhost:8181"}
      namespace: "shop_{schema}"
  history:
    connector: iceberg
    topics: [cdc.public.orders]
    config:
      catalog: *catalog
      namespace: history
      commit_mode: append
