// Serves a folder on loopback, with Range, and waits before each answer: node slow-server.cjs FOLDER MILLISECONDS
// It prints its port. /stats gives the requests and bytes since it was last asked.
const { createReadStream, statSync } = require('node:fs')
const { createServer } = require('node:http')
const { join } = require('node:path')
const { pipeline } = require('node:stream')

const [folder, delay] = process.argv.slice(2)
let stats = { requests: 0, bytes: 0 }

function answer(request, response) {
  const path = join(folder, new URL(request.url, 'http://localhost').pathname)
  const size = statSync(path, { throwIfNoEntry: false })?.size
  if (size === undefined) return response.writeHead(404).end()
  const [, first = 0, last] = /(\d+)-(\d+)?/.exec(request.headers.range) ?? []
  const [start, end] = [Number(first), Math.min(size - 1, Number(last ?? Infinity))]
  stats.bytes += end - start + 1
  response.writeHead(206, { 'content-range': `bytes ${start}-${end}/${size}`, 'content-length': end - start + 1 })
  pipeline(createReadStream(path, { start, end, highWaterMark: 2 ** 20 }), response, () => {})
}

const server = createServer((request, response) => {
  if (request.url === '/stats') {
    response.end(JSON.stringify(stats))
    stats = { requests: 0, bytes: 0 }
    return
  }
  stats.requests++
  setTimeout(answer, Number(delay), request, response)
}).listen(0, '127.0.0.1', () => console.log(server.address().port))
