// Writes the listing of the WebAssembly module that the argument names.
import { readFileSync, writeFileSync } from "node:fs";

const { instance } = await WebAssembly.instantiate(readFileSync(process.argv[2]));
const span = instance.exports.exported_listing();
const memory = instance.exports.memory.buffer;
const [address, length] = new Uint32Array(memory, span, 2);
writeFileSync("listing", new Uint8Array(memory, address, length));
