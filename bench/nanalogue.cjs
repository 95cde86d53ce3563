// nanalogue's Rust core, through the binding that the external tests install: nanalogue.cjs info|windows BAM
const nanalogue = require('../test/runtimes/node_modules/@nanalogue/node')

const [task, bamPath] = process.argv.slice(2)
const options = { bamPath, threads: 2 }
const running = task === 'info' ? nanalogue.readInfo(options) : nanalogue.windowReads({ ...options, win: 50, step: 25 })
running.then(results => console.log(results.length))
