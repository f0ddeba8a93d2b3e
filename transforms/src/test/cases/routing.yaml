table:
  name: public.orders
  key: [id]
  columns: {id: int32, status: string, total: "decimal(8,2)", day: date, paid: boolean, doc: json}
cases:
  - name: filter keeps the rows for which its condition is true
    transforms: [{type: filter, config: {condition: "status = active AND total > 100"}}]
    each:
      - {row: &in {id: 1, status: active, total: 100.01}, gives: *in}
      - {row: &out {id: 1, status: active, total: 100}}
      - {row: {id: 1, status: active}}
  - name: an update that enters a filter is an insert, and one that leaves it a delete
    transforms: &active [{type: filter, config: {condition: total > 100}}]
    input: [{update: *in, before: *out}, {update: *out, before: *in}, {truncate: true}]
    expect: [{insert: *in}, {delete: *in}, {truncate: true}]
  - name: with no old row, whatever is outside the filter is deleted
    transforms: *active
    input: [{update: *in}, {update: *out}, {delete: {id: 1}}]
    expect: [{update: *in}, {delete: {id: 1}}, {delete: {id: 1}}]
  - name: a condition on the key needs no old row
    transforms: [{type: filter, config: {condition: id > 5}}]
    input: [{update: {id: 1}}, {delete: {id: 1}}, {delete: {id: 6}}]
    expect: [{delete: {id: 6}}]
  - name: drop keeps the rows for which it is false or unknown
    transforms: [{type: filter, config: {field: total, equals: "1.50", drop: true}}]
    each: [{row: {id: 1, total: 1.5}}, {row: {id: 1}, gives: {id: 1}}]
  - name: dates, booleans, patterns, other fields and paths
    transforms:
      - type: filter
        config:
          condition: >-
            day BETWEEN 2026-01-01 AND '2026-01-31' AND paid AND status NOT ILIKE 'X\_%' AND status matches '^[a-z]'
            AND total >= `id` AND doc.tags.0 in ["a", 1] AND doc.gone is_null true
    each:
      - {row: &all {id: 1, status: xy, total: 1, day: "2026-01-31", paid: true, doc: {tags: [1.0]}}, gives: *all}
      - {row: {<<: *all, status: x_y}}
      - {row: {<<: *all, day: "2026-02-01"}}
      - {row: {<<: *all, total: 0.99}}
      - {row: {<<: *all, doc: {tags: ["1"]}}}
  - {name: a number is not text, transforms: [{type: filter, config: {condition: "total = 'x'"}}], error: cannot be compared with text}
  - {name: text is not a number, transforms: [{type: filter, config: {condition: status > 5}}], error: cannot be compared with a number}
  - {name: a date must be one, transforms: [{type: filter, config: {condition: day < soon}}], error: cannot be compared with 'soon'}
  - {name: only text matches, transforms: [{type: filter, config: {condition: "id LIKE '1%'"}}], error: only text can match}
  - {name: a bare word is not a column, transforms: [{type: filter, config: {condition: status = paid}}], error: could be a word or the column}
  - {name: a misspelt field is named, transforms: [{type: filter, config: {condition: statsu = a}}], error: Did you mean status?}

  - name: value_to_key leaves rows as they are, and rejects a null key
    transforms: &rekey [{type: value_to_key, config: {fields: [status]}}]
    each: [{row: *in, gives: *in}, {row: {id: 1}, rejected: a key cannot be null}]
  - name: an update of the new key is a delete and an insert
    transforms: *rekey
    input: [{update: {id: 1, status: b}, before: {id: 1, status: a}}, {update: {id: 1, status: a}, before: {id: 1}}, {update: *in}, {delete: {id: 1}}]
    expect: [{delete: {id: 1, status: a}}, {insert: {id: 1, status: b}}, {insert: {id: 1, status: a}}, {rejected: lacks its old row}, {rejected: lacks its old row}]
  - name: a nested field of any type becomes a text key
    transforms: [{type: value_to_key, config: {fields: [doc.ref]}}]
    each: [{row: {id: 1, doc: {ref: 7}}, gives: {id: 1, doc: {ref: 7}, doc_ref: "7"}}]

  - name: regex_router matches whole names and fills in groups
    transforms:
      - type: regex_router
        config: {routes: [{pattern: order, topic: part}, {pattern: "public\\.(.*)s", topic: cdc.$1}, {pattern: ".*", topic: late}]}
    each: [{row: {id: 1}, gives: {id: 1}, topic: cdc.order}]
  - name: regex_router has a default
    transforms: [{type: regex_router, config: {routes: [{pattern: users, topic: users}], default_topic: rest}}]
    input: [{truncate: true}]
    expect: [{truncate: true, topic: rest}]

  - name: content_router takes the first route that matches
    transforms: &routes
      - type: content_router
        config:
          routes: [{field: status, value: active, topic: a}, {field: doc.kind, pattern: "^x", topic: b}, {condition: total > 5, topic: a}]
          default_topic: rest
    each:
      - {row: *in, gives: *in, topic: a}
      - {row: &b {id: 1, total: 9, doc: {kind: xy}}, gives: *b, topic: b}
      - {row: &number {id: 1, total: 9, doc: {kind: 1}}, gives: *number, topic: a}
      - {row: {id: 1}, gives: {id: 1}, topic: rest}
  - name: a row that changes its topic leaves the old one
    transforms: *routes
    input: [{update: *b, before: *in}, {update: *b}, {truncate: true}]
    expect:
      - {delete: *in, topic: a}
      - {insert: *b, topic: b}
      - {delete: {id: 1}, topic: a}
      - {delete: {id: 1}, topic: rest}
      - {update: *b, topic: b}
      - {truncate: true, topic: a}
      - {truncate: true, topic: b}
      - {truncate: true, topic: rest}
  - name: a route's value must fit its field
    transforms: [{type: content_router, config: {routes: [{field: paid, value: 1, topic: a}]}}]
    error: paid is boolean, and cannot be compared with a number
