table:
  name: public.users
  key: [id]
  columns: {id: int32, card: string, pin: int32, profile: json}
cases:
  - name: fixed text hides any type and its length, and null stays null
    transforms: [{type: mask_field, config: {fields: [card, pin]}}]
    types: {pin: string}
    each:
      - {row: {id: 1, card: "4111", pin: 7}, gives: {id: 1, card: "****", pin: "****"}}
      - {row: {id: 1}, gives: {id: 1}}
  - name: the last characters are kept only of a long enough value
    transforms: [{type: mask_field, config: {fields: [card, pin], text: "#", keep_last: 2}}]
    each:
      - {row: {id: 1, card: "abc😀😀", pin: 1234}, gives: {id: 1, card: "#😀😀", pin: "#34"}}
      - {row: {id: 1, card: abc}, gives: {id: 1, card: "#"}}
  - name: a keyed hash is HMAC-SHA256, and may be a key
    transforms: [{type: mask_field, config: {fields: [id], hash_key: "0123456789abcdef"}}]
    each:
      - {row: {id: 1}, gives: {id: 6f51b61a3db920f1cbe06a4c38501bc0b002ebaf9ceab835ca0a6f899817de7a}}
  - name: a path reaches into objects and every element of an array
    transforms: [{type: mask_field, config: {fields: [profile.ssn, profile.cards.number, profile.absent]}}]
    each:
      - row: {id: 1, profile: {ssn: {a: 1}, big: 100000000000000000000000001, cards: [{number: 1}, {number: null}, 5]}}
        gives: {id: 1, profile: {ssn: "****", big: 100000000000000000000000001, cards: [{number: "****"}, {number: null}, 5]}}
      - {row: {id: 1, profile: text}, gives: {id: 1, profile: text}}
  - name: a delete with only its key stays so
    transforms: [{type: mask_field, config: {fields: [card]}}]
    input: [{delete: {id: 1}}, {truncate: true}]
    expect: [{delete: {id: 1}}, {truncate: true}]
  - {name: a key cannot be masked, transforms: [{type: mask_field, config: {fields: [id]}}], error: part of the key}
  - {name: a path into text is refused, transforms: [{type: mask_field, config: {fields: [card.number]}}], error: string and not json}
  - name: a mask follows a rename and a flatten
    transforms:
      - {type: rename_field, config: {from: card, to: number}}
      - {type: flatten, config: {delimiter: _}}
      - {type: mask_field, config: {fields: [card, profile.home]}}
    each:
      - row: {id: 1, card: x, profile: {home: {city: a}, age: 3}}
        gives: {id: 1, number: "****", profile_home_city: "****", profile_age: 3}
