# ./millrace test examples/tests --config examples/postgres-to-iceberg.yaml
table:
  name: public.customers
  key: [id]
  columns: {id: int32, name: string, ssn: string}
cases:
  - name: the social security number never arrives
    sink: lake
    each:
      - row: {id: 1, name: a, ssn: 000-00-0000}
        gives: {id: 1, name: a, ssn: "****"}
        topic: cdc.shop
