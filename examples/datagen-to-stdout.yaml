# Needs no server: prints 20 made-up changes, and ends.
version: "1.0"
settings:
  state_dir: ./data/datagen
sources:
  orders:
    connector: datagen
    topic: orders
    config:
      pattern: orders
      stream_name: orders
      cdc_mode: true
      max_events: 20
      seed: 42
sinks:
  console:
    connector: stdout
    topics: [orders]
    config: {format: json}
