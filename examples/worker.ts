// A Cloudflare Worker that answers ?region=chr20:1000000-1020000 with bedMethyl, for the BAM at BAM_URL.
import { formatSites, ModstreamError, openBam, pileup, pipe, toReadableStream } from 'modstream'

const MAX_REGION_BASES = 100_000

export default {
  async fetch(request: Request, env: { BAM_URL: string }): Promise<Response> {
    const regionText = new URL(request.url).searchParams.get('region')
    if (!regionText) return new Response('Add ?region=contig:start-end\n', { status: 400 })
    try {
      const bam = await openBam(env.BAM_URL, { signal: request.signal })
      const region = bam.resolveRegion(regionText)
      if (region.end - region.start > MAX_REGION_BASES) {
        return new Response(`Ask for at most ${MAX_REGION_BASES} bases\n`, { status: 400 })
      }
      const rows = pipe(bam.reads({ region }), pileup({ threshold: 0.75 }), formatSites(), toReadableStream)
      // The rows are collected first, so that a failure can still set the status. To stream, return `new Response(rows)`.
      const body = await new Response(rows).arrayBuffer()
      return new Response(body, { headers: { 'content-type': 'text/tab-separated-values' } })
    } catch (error) {
      if (!(error instanceof ModstreamError)) throw error
      const isBadRequest = ['bad-option', 'unknown-contig', 'out-of-range'].includes(error.code)
      // `problem`, unlike `message`, does not give away the BAM's address.
      return new Response(`${error.problem}\n`, { status: isBadRequest ? 400 : 502 })
    }
  },
}
