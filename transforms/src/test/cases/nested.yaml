table:
  name: t
  key: [id]
  columns: {id: int32, note: string, doc: json}
cases:
  - name: flatten spreads objects and loses nothing else
    transforms: [{type: flatten}]
    each:
      - {row: {id: 1, doc: [1]}, gives: {id: 1, doc: [1]}}
      - {row: {id: 1}, gives: {id: 1}}
      - row: {id: 1, doc: {a: {b: x, c: 1.50}, list: [1], none: {}}}
        gives: {id: 1, doc.a.b: x, doc.a.c: 1.50, doc.list: [1], doc.none: {}}
      - {row: {id: 1, doc: {a: {b: 2}, new: true}}, gives: {id: 1, doc.a.b: 2, doc.new: true}}
      - {row: {id: 1, doc: {a.b: 1, a: {b: 2}}}, rejected: the name of another column}
  - name: flatten takes a delimiter and a depth, and later steps see its columns
    transforms:
      - {type: flatten, config: {delimiter: _, max_depth: 1}}
      - {type: cast, config: {specs: {doc_n: int32}}}
      - {type: filter, config: {condition: doc_n > 1}}
    types: {doc_n: int32}
    each:
      - {row: {id: 1, doc: {other: 1}}}
      - {row: {id: 1, doc: {n: 2, a: {b: 1}}}, gives: {id: 1, doc_n: 2, doc_a: {b: 1}}}

  - name: unwrap lifts an object's fields and keeps the rest
    transforms: [{type: unwrap, config: {field: doc.data}}]
    each:
      - {row: {id: 1, note: n, doc: {data: {a: x, b: {c: 1}}, v: 1}}, gives: {id: 1, note: n, doc: {v: 1}, a: x, b: {c: 1}}}
      - {row: {id: 1, doc: {data: 5}}, gives: {id: 1, doc: {}, data: 5}}
      - {row: {id: 1, doc: {v: 1}}, gives: {id: 1, doc: {v: 1}}}
      - {row: {id: 1}, gives: {id: 1}}
      - {row: {id: 1, doc: {data: {id: 2}}}, rejected: the name of another column}
  - {name: only JSON can be unwrapped, transforms: [{type: unwrap, config: {field: note}}], error: must be a json column}

  - name: externalize_blob leaves a reference to a large value, and a small one as it is
    transforms: [{type: externalize_blob, config: {path: /blobs, prefix: p, size_threshold: 5, fields: [note, doc.body]}}]
    types: {note: json}
    each:
      - row: {id: 1, note: hello, doc: {body: tiny}}
        gives:
          id: 1
          doc: {body: tiny}
          note:
            __externalized: true
            url: file:///blobs/p/2c/2cf24dba5fb0a30e26e83b2ac5b9e29e1b161e5c1fa7425e73043362938b9824
            size: 5
            content_type: text/plain; charset=utf-8
            sha256: 2cf24dba5fb0a30e26e83b2ac5b9e29e1b161e5c1fa7425e73043362938b9824
      - {row: {id: 1, note: hi}, gives: {id: 1, note: hi}}
      - {row: {id: 1}, gives: {id: 1}}
  - {name: a number cannot be moved out, transforms: [{type: externalize_blob, config: {path: /blobs, fields: [id]}}], error: "only string, bytes and json"}
  - name: a value cannot be moved out before it is protected
    transforms: [{type: externalize_blob, config: {path: /blobs}}, {type: mask_field, config: {fields: [note]}}]
    error: has written them elsewhere in clear

  - name: decrypt_field restores what encrypt_field sealed, with its type
    transforms:
      - {type: encrypt_field, config: {fields: [note, doc.a], deterministic_fields: [id], key: &key AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8=}}
      - {type: decrypt_field, config: {fields: [id, note, doc.a], key: *key}}
    types: {id: int32, note: string}
    each:
      - {row: &row {id: 1, note: x, doc: {a: {b: 1.50}}}, gives: *row}
      - {row: {id: 1}, gives: {id: 1}}
  - name: a value that is no envelope is rejected
    transforms: [{type: decrypt_field, config: {fields: [doc], key: *key}}]
    each: [{row: {id: 1, doc: {a: 1}}, rejected: not an encrypted value}]
  - {name: a key is encrypted only deterministically, transforms: [{type: encrypt_field, config: {fields: [id], key: *key}}], error: part of the key}
