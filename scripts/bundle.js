import { build } from 'rolldown'

/** Code ships bundled, because V8 treats a constant as one only inside its own module: hot loops run far faster. */
export function bundle(input, output, platform = 'node', plugins = []) {
  return build({
    input,
    output,
    platform,
    plugins,
    external: [
      /^node:/,
      /^@gmod\//,
      /^generic-filehandle2/,
      /^yargs/,
      '@uwdata/flechette',
      'fflate',
      'tinyglobby',
      'valibot',
      'bullmq',
      'ioredis',
      'tinybench',
      'apache-arrow',
      'flatbuffers',
    ],
    optimization: { inlineConst: { mode: 'all', pass: 4 } },
  })
}
