table:
  name: public.users
  database: shop
  key: [id]
  columns: {id: int32, first: string, last: string, age: int32, doc: json}
cases:
  - name: insert_field adds and replaces constants and times
    transforms:
      - type: insert_field
        config: {static_fields: {env: prod, n: 1, age: old, doc.meta.v: true}, timestamp_field: at, date_field: day}
    types: {env: string, n: int64, age: string, at: timestamp_tz, day: date}
    each:
      - {row: {id: 1, age: 3, doc: {a: 1}}, gives: {id: 1, age: old, doc: {a: 1, meta: {v: true}}, env: prod, n: 1, at: <any>, day: <any>}}
      - {row: {id: 1}, gives: {id: 1, age: old, doc: {meta: {v: true}}, env: prod, n: 1, at: <any>, day: <any>}}
      - {row: {id: 1, doc: [1]}, rejected: no object in which to set meta}
  - name: add_field and remove_field are short forms
    transforms: [{type: add_field, config: {field: env, value: prod}}, {type: remove_field, config: {field: age}}]
    each: [{row: {id: 1, age: 3}, gives: {id: 1, env: prod}}]
  - {name: a constant cannot replace the key, transforms: [{type: add_field, config: {field: id, value: 1}}], error: part of the key}

  - name: replace_field renames, then includes, then excludes
    transforms:
      - type: replace_field
        config: {renames: {id: user_id, first: given}, include: [user_id, given, age, doc.a, doc.b], exclude: [age, doc.b.c]}
    each:
      - {row: {id: 1, first: a, last: b, age: 3, doc: {a: 1, b: {c: 2, d: 3}, e: 4}}, gives: {user_id: 1, given: a, doc: {a: 1, b: {d: 3}}}}
      - {row: {id: 1, doc: 5}, gives: {user_id: 1}}
  - name: rename_field swaps two names, and renames inside JSON
    transforms: [{type: rename_field, config: {renames: {first: last, last: first, doc.items.a: b}}}]
    each:
      - {row: {id: 1, first: a, doc: {items: [{a: 1}, {c: 2}]}}, gives: {id: 1, last: a, doc: {items: [{b: 1}, {c: 2}]}}}
      - {row: {id: 1, doc: {items: {a: 1, b: 2}}}, rejected: has a field b already}
  - {name: a rename cannot take a name that is in use, transforms: [{type: rename_field, config: {from: first, to: last}}], error: two columns called last}
  - {name: the key cannot be left out, transforms: [{type: replace_field, config: {include: [age]}}], error: part of the key}

  - name: set_null under each condition
    transforms:
      - {type: set_null, config: {fields: [first], condition: if_empty}}
      - {type: set_null, config: {fields: [age, doc.a], condition: {equals: -1}}}
      - {type: set_null, config: {fields: [last], condition: {matches: "^n/?a$"}}}
      - {type: set_null, config: {fields: [last], condition: "\\?"}}
      - {type: set_null, config: {fields: [doc.b]}}
    each:
      - {row: {id: 1, first: "", last: n/a, age: -1, doc: {a: -1.0, b: 1}}, gives: {id: 1, doc: {a: null, b: null}}}
      - {row: {id: 1, first: " ", last: nan, age: 1, doc: {a: "-1"}}, gives: {id: 1, first: " ", last: nan, age: 1, doc: {a: "-1"}}}
      - {row: {id: 1, last: "who?"}, gives: {id: 1}}
  - {name: a key cannot be set to null, transforms: [{type: set_null, config: {fields: [id]}}], error: part of the key}

  - name: compute_field runs in order, and keeps literal parts
    transforms:
      - type: compute_field
        config:
          computations:
            - {target: name, type: concat, parts: [$first, " ", last, "#", $doc.n]}
            - {target: name, type: upper, source: name}
            - {target: small, type: lowercase, source: first}
            - {target: any, type: coalesce, fields: [last, doc.n, first]}
            - {target: digest, type: hash, fields: [id, last]}
            - {target: u, type: uuid}
            - {target: at, type: timestamp}
    types: {u: uuid, at: timestamp_tz}
    each:
      - row: {id: 1, first: Inés, last: b, doc: {n: 7}}
        gives: {id: 1, first: Inés, last: b, doc: {n: 7}, name: "INÉS B#7", small: inés, any: b, digest: ad66b8c564902c01d827003246e99c3797a8010a879882f82d41912701984821, u: <any>, at: <any>}
      - {row: {id: 1}, gives: {id: 1, name: " #", digest: ef356838db5e67e62448f69d31d6e4b822aa13915b872b957276beb85f2096c1, u: <any>, at: <any>}}
  - name: a number has no case
    transforms: [{type: compute_field, config: {computations: [{target: x, type: upper, source: age}]}}]
    error: age is int32, and has no case
  - name: coalesce needs one type
    transforms: [{type: compute_field, config: {computations: [{target: x, type: coalesce, fields: [age, first]}]}}]
    error: fields of one type
  - name: a misspelt part is not taken for text
    transforms: [{type: compute_field, config: {computations: [{target: x, type: concat, parts: [$frist]}]}}]
    error: Did you mean first?

  - name: extract_new_record_state adds facts, also to a delete of a key
    transforms: [{type: extract_new_record_state, config: {add_op: true, add_table: true, add_schema: true, add_ts: true}}]
    input: [{snapshot: {id: 1}}, {insert: {id: 2, age: 3}}, {update: {id: 1}}, {delete: {id: 1}}]
    expect:
      - snapshot: {id: 1, __op: r, <<: &facts {__table: users, __schema: public, __ts_ms: 1767225600000}}
      - insert: {id: 2, age: 3, __op: c, <<: *facts}
      - update: {id: 1, __op: u, <<: *facts}
      - delete: {id: 1, __op: d, <<: *facts}
  - name: drop_tombstones drops deletes
    transforms: [{type: extract_new_record_state, config: {drop_tombstones: true}}]
    input: [{delete: {id: 1}}, {insert: {id: 1}}]
    expect: [{insert: {id: 1}}]
  - name: a fact cannot replace the key
    table: {name: t, key: [__op], columns: {__op: int32}}
    transforms: [{type: extract_new_record_state, config: {add_op: true}}]
    error: part of the key

  - name: header_to_value copies facts, and an absent header is null
    transforms: [{type: header_to_value, config: {fields: {db: d, txid: tx, position: p, trace: trace, table: doc.table}}}]
    each:
      - {row: {id: 1}, gives: {id: 1, d: shop, tx: 1, p: <any>, doc: {table: users}}}
      - {row: {id: 1, doc: 5}, rejected: no object}
  - name: header_to_value takes a prefix, and moves a header
    transforms: [{type: header_to_value, config: {fields: {trace: trace}, all_headers_prefix: _, move: true}}]
    input: [{insert: {id: 1}, headers: {trace: t, other: o}}]
    expect:
      - insert: {id: 1, trace: t, _source_type: test, _database: shop, _schema: public, _table: users, _op: c, _ts: 1767225600}
        headers: {other: o}
