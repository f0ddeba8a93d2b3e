// Decrypts a Millrace envelope with Node.js alone: node decrypt.js KEY_IN_BASE64 ENVELOPE...
const crypto = require('crypto');

function decrypt(master, envelope) {
  const info = `millrace/${envelope.__format}/${envelope.__algorithm}`;
  const key = Buffer.from(crypto.hkdfSync('sha256', master, Buffer.alloc(0), info, 32));
  const bytes = Buffer.from(envelope.__value, 'base64');
  const name = { Aes256Gcm: 'aes-256-gcm', ChaCha20Poly1305: 'chacha20-poly1305' }[envelope.__algorithm];
  const cipher = crypto.createDecipheriv(name, key, bytes.subarray(0, 12), { authTagLength: 16 });
  cipher.setAAD(Buffer.from(`${envelope.__key_id}:${envelope.__key_version}`));
  cipher.setAuthTag(bytes.subarray(-16));
  return Buffer.concat([cipher.update(bytes.subarray(12, -16)), cipher.final()]).toString();
}

for (const text of process.argv.slice(3)) {
  console.log(decrypt(Buffer.from(process.argv[2], 'base64'), JSON.parse(text)));
}
