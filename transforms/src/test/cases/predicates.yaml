table:
  name: public.users
  database: shop
  key: [id]
  columns: {id: int32, kind: string, pin: int32, doc: json}
cases:
  - name: names match whole, with OR in a list and AND between keys
    transforms:
      - {type: add_field, predicate: {table: users}, config: {field: bare, value: 1}}
      - {type: add_field, predicate: {tables: [none, "public\\.use.*"], schema: public, database: shop}, config: {field: qualified, value: 1}}
      - {type: add_field, predicate: {schemas: [other, public]}, config: {field: schemas, value: 1}}
      - {type: add_field, predicate: {table: orders, negate: true}, config: {field: negated, value: 1}}
      - {type: add_field, predicate: {field_exists: pin}, config: {field: exists, value: 1}}
      - {type: add_field, predicate: {table: user}, config: &never {field: never, value: 1}}
      - {type: add_field, predicate: {schema: pub}, config: *never}
      - {type: add_field, predicate: {table: users, database: sho}, config: *never}
      - {type: add_field, predicate: {table: users, negate: true}, config: *never}
      - {type: add_field, predicate: {field_exists: absent}, config: *never}
    each: [{row: {id: 1}, gives: {id: 1, bare: 1, qualified: 1, schemas: 1, negated: 1, exists: 1}}]
  - name: operations choose rows, and the others get null
    transforms:
      - {type: add_field, predicate: {operations: [insert, U]}, config: {field: a, value: 1}}
      - {type: add_field, predicate: {operations: [c, update], negate: true}, config: {field: b, value: 1}}
    input: [{snapshot: {id: 1}}, {insert: {id: 2}}, {update: {id: 2}}, {delete: {id: 2, kind: k}}, {truncate: true}]
    expect: [{snapshot: {id: 1, b: 1}}, {insert: {id: 2, a: 1}}, {update: {id: 2, a: 1}}, {delete: {id: 2, kind: k, b: 1}}, {truncate: true}]
  - name: a filter on deletes alone drops them
    transforms: [{type: filter, predicate: {operations: [delete]}, config: {condition: "false"}}]
    input: [{delete: {id: 1}}, {update: {id: 2}}]
    expect: [{update: {id: 2}}]
  - name: field_value chooses rows, and the column is text for all
    transforms: &private [{type: mask_field, predicate: {field_value: {field: kind, value: private}}, config: {fields: [pin]}}]
    types: {pin: string}
    each:
      - {row: {id: 1, kind: private, pin: 7}, gives: {id: 1, kind: private, pin: "****"}}
      - {row: {id: 1, kind: public, pin: 7}, gives: {id: 1, kind: public, pin: "7"}}
      - {row: {id: 1}, gives: {id: 1}}
  - name: an old row that was protected is not shown beside a new one that is not
    transforms: *private
    input: [{update: {id: 1, kind: public, pin: 8}, before: {id: 1, kind: private, pin: 7}}]
    expect: [{update: {id: 1, kind: public, pin: "8"}, before: {id: 1, kind: private, pin: "****"}}]
  - name: a filter cannot be chosen by a value, which a row could leave unnoticed
    transforms: [{type: filter, predicate: {field_value: {field: kind, value: a}}, config: {condition: pin > 1}}]
    error: could leave its predicate
  - name: field_exists looks into JSON, where null exists
    transforms: [{type: remove_field, predicate: {field_exists: doc.flag}, config: {field: pin}}]
    each:
      - {row: {id: 1, pin: 7, doc: {flag: null}}, gives: {id: 1, doc: {flag: null}}}
      - {row: &kept {id: 1, pin: 7, doc: [1]}, gives: *kept}
      - {row: {id: 1, pin: 7}, gives: {id: 1, pin: 7}}
  - name: field_value is typed
    transforms: [{type: add_field, predicate: {field_value: {field: pin, value: "7"}}, config: {field: a, value: 1}}]
    error: pin is int32, and cannot be compared with text
  - name: a column cannot have two types
    transforms: [{type: cast, predicate: {operations: [insert]}, config: {specs: {kind: int32}}}]
    error: would be int32 in some rows only
  - name: a table cannot have two keys
    transforms: [{type: value_to_key, predicate: {operations: [insert]}, config: {fields: [kind]}}]
    error: it changes the key
