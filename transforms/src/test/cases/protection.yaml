table:
  name: t
  key: [id]
  columns: {id: int32, email: string, region: string, p: json}
cases:
  - name: a path still reads its value after that has become a column
    transforms: [{type: unwrap, config: {field: p}}, {type: filter, config: {condition: p.age > 5}}]
    each: [{row: {id: 1, p: {age: 30}}, gives: {id: 1, age: 30}}, {row: {id: 1, p: {age: 3}}}]
  - name: a path means no other field after an unwrap
    transforms: [{type: unwrap, config: {field: p}}, {type: remove_field, config: {field: p.name}}]
    each: [{row: {id: 1, p: {name: a, company: {name: b}}}, gives: {id: 1, company: {name: b}}}]
  - name: a mask reaches a field that was unwrapped from an array
    transforms: [{type: unwrap, config: {field: p.cards.0}}, {type: mask_field, config: {fields: [p.cards.number]}}]
    each: [{row: {id: 1, p: {cards: [{number: a}, {number: b}]}}, gives: {id: 1, p: {cards: [null, {number: "****"}]}, number: "****"}}]
  - name: a mask reaches a key that was lifted out of its object
    transforms: [{type: value_to_key, config: {fields: [p.ids.ssn]}}, {type: mask_field, config: {fields: [p.ids]}}]
    error: p_ids_ssn is part of the key
  - name: a path cannot be protected under the name that it has lost
    transforms: [{type: rename_field, config: {from: p.ssn, to: tax}}, {type: mask_field, config: {fields: [p.ssn]}}]
    error: has written them elsewhere
  - name: it can be under its new name
    transforms: [{type: rename_field, config: {from: p.ssn, to: tax}}, {type: mask_field, config: {fields: [p.tax]}}]
    each: [{row: {id: 1, p: {ssn: a}}, gives: {id: 1, p: {tax: "****"}}}]
  - name: an inferred column cannot be moved out before it is protected
    transforms:
      - {type: flatten, config: {delimiter: _}}
      - {type: externalize_blob, config: {path: /blobs, fields: [p_doc]}}
      - {type: mask_field, config: {fields: [p_doc]}}
    error: has written them elsewhere
  - name: include does not let in a column that once had the name
    transforms: [{type: replace_field, config: {renames: {email: raw, region: email}, include: [id, email]}}]
    each: [{row: {id: 1, email: secret, region: eu}, gives: {id: 1, email: eu}}]
  - name: an old row that cannot be unwrapped holds nothing back
    transforms: [{type: unwrap, config: {field: p}}]
    input: [{update: {id: 1, p: {a: 1}}, before: {id: 1, p: {id: 2}}}, {delete: {id: 1, p: {id: 2}}}]
    expect: [{update: {id: 1, a: 1}}, {delete: {id: 1}}]
