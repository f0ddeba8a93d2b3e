# Mirrors two tables into local Iceberg tables, with one column masked and one left out.
version: "1.0"
settings:
  state_dir: ./data/shop
  parallelism: 2
  checkpoint_interval_secs: 10
sources:
  shop:
    connector: postgres-cdc
    topic: cdc.shop
    config:
      host: localhost
      port: 5432
      database: shop
      user: postgres
      password: ${PGPASSWORD:-}
      slot_name: shop
      publication: shop
      tables: [public.customers, public.orders]
      column_filters:
        public.customers: {exclude: [password_hash]}
    transforms:
      - type: mask_field
        predicate: {table: customers}
        config: {fields: [ssn]}
sinks:
  lake:
    connector: iceberg
    topics: [cdc.shop]
    config:
      catalog: {type: local, warehouse: ./warehouse}
      namespace: shop
      table: "{table}"
