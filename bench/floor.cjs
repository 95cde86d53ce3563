// The floor: one thread of Node's zlib inflating a BAM block by block, and nothing else.
const { openSync, readSync } = require('node:fs')
const { gunzipSync } = require('node:zlib')

const file = openSync(process.argv[2])
const window = Buffer.alloc(2 ** 20)
const blockEnd = start => start + window.readUInt16LE(start + 16) + 1

for (let position = 0; ; ) {
  const filled = readSync(file, window, 0, window.length, position)
  if (filled === 0) break
  let start = 0
  while (start + 18 <= filled && blockEnd(start) <= filled) {
    gunzipSync(window.subarray(start, blockEnd(start)), { chunkSize: 2 ** 16 + 64 })
    start = blockEnd(start)
  }
  position += start
}
