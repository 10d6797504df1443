// Usage: node client.mjs LIBRARY ALGORITHM
// Makes a key and prints its thumbprint; then answers each line "METHOD URL TOKEN" with a proof.
import { createInterface } from 'node:readline'
import { pathToFileURL } from 'node:url'

const [library, algorithm] = process.argv.slice(2)
const dpop = await import(pathToFileURL(library))
const key = await dpop.generateKeyPair(algorithm)
console.log(await dpop.calculateThumbprint(key.publicKey))

for await (const line of createInterface({ input: process.stdin })) {
  const [method, url, token] = line.split(' ')
  console.log(await dpop.generateProof(key, url, method, undefined, token))
}
