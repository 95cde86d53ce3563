// The rules of entropy and pileup-hemi, written as directly as they can be. Nothing here comes from src.
import { referenceLength } from '../fixtures/sam.ts'
import { callsOf, columnsOf, isAdmitted, isInMotif, naiveThresholds, percentText, stateOf } from './naive-pileup.ts'

const COMPLEMENTS = { A: 'T', C: 'G', G: 'C', T: 'A' }
const sum = values => values.reduce((a, b) => a + b, 0)
const shiftOf = ({ sequence, offset }) => sequence.length - 1 - 2 * offset

/** Each usable record of a contig, with its column and its call at any reference position. */
function moleculesOn(genome, contig, options) {
  const threshold = options.threshold ?? naiveThresholds(genome, options)
  const records = genome.records.filter(r => r.contig === contig && !(r.flag & 4) && isAdmitted(r, options))
  return records.map(record => {
    const { read, calls } = callsOf(record, options)
    const onReference = [...columnsOf(record)].filter(({ op }) => 'MDN'.includes(op))
    const columns = new Map(onReference.map(column => [column.position, column]))
    const strand = record.flag & 16 ? '-' : '+'
    function callAt(position, wantedStrand) {
      const column = columns.get(position)
      const call = column?.op === 'M' && calls.get((wantedStrand === strand ? '+' : '-') + column.place)
      if (!call) return undefined
      const state = stateOf(call, threshold, options.modThresholds)
      return { base: call.base, state: options.combineMods && state && state !== '-' ? call.base : state }
    }
    function letterAt(position) {
      const letter = read[columns.get(position).place]
      return strand === '+' ? letter : COMPLEMENTS[letter]
    }
    const end = record.start + referenceLength(record.cigar)
    return { start: record.start, end, strand, columns, callAt, letterAt }
  })
}

/** The sites of one strand, each with its partner by the first motif that it is in. */
function sitesOn({ name, bases }, strand, { motifs, mask, combineStrands, includeBed }) {
  const letters = mask ? bases : bases.toUpperCase()
  const sites = []
  for (let position = bases.search(/[^N]/); position < bases.length; position++) {
    const from = Math.max(0, position - 8)
    const near = letters.slice(from, position + 8)
    const motif = motifs.find(each => isInMotif(near, position - from, strand, { motifs: [each], mask }))
    const isIncluded = includeBed?.some(bed => bed.contig === name && position >= bed.start && position < bed.end)
    if (!motif || isIncluded === false) continue
    sites.push({ position, partner: position + (combineStrands ? shiftOf(motif) : 0) })
  }
  return sites
}

/** Patterns are arrays of states, with undefined where one is unknown. */
export function entropyOfPatterns(patterns) {
  const seen = patterns[0].map((_, site) => [...new Set(patterns.map(pattern => pattern[site]))].filter(Boolean))
  const weights = new Map()
  for (const pattern of patterns) {
    let filled = ['']
    for (const [site, state] of pattern.entries()) {
      filled = filled.flatMap(prefix => (state ? [state] : seen[site]).map(each => `${prefix} ${each}`))
    }
    for (const key of filled) weights.set(key, (weights.get(key) ?? 0) + 1 / filled.length)
  }
  const shares = [...weights.values()].map(weight => weight / patterns.length)
  return sum(shares.map(share => share * Math.log2(1 / share))) / seen.length
}

/** Every window. One that fails has no entropy. */
export function naiveWindows(genome, options) {
  const { numPositions = 4, windowSize = 50, minCoverage = 3, combineStrands, region } = options
  const { maxFilteredPositions = Math.floor(numPositions / 2) } = options
  return genome.contigs.flatMap(contig => {
    const molecules = moleculesOn(genome, contig.name, options)
    const windows = []
    for (const strand of combineStrands ? '.' : '+-') {
      const sites = sitesOn(contig, strand === '-' ? '-' : '+', options)
      for (let i = 0; i + numPositions <= sites.length; i++) {
        const own = sites.slice(i, i + numPositions)
        const positions = own.flatMap(site => [site.position, site.partner])
        const first = Math.min(...positions)
        const last = Math.max(...positions)
        if (last - first >= windowSize) continue
        if (region && (region.contig !== contig.name || first < region.start || last >= region.end)) continue
        const patterns = molecules
          .filter(molecule => (combineStrands || molecule.strand === strand) && molecule.start <= first)
          .filter(molecule => molecule.end >= last)
          .map(molecule =>
            own.map(site => {
              const position = molecule.strand === '+' ? site.position : site.partner
              const call = molecule.callAt(position, molecule.strand)
              return call && molecule.letterAt(position) === contig.bases[position].toUpperCase()
                ? call.state
                : undefined
            }),
          )
          .filter(pattern => pattern.filter(state => !state).length <= maxFilteredPositions)
        const passes = own.every((_, site) => patterns.filter(pattern => pattern[site]).length >= minCoverage)
        const entropy = passes ? entropyOfPatterns(patterns) : undefined
        windows.push({ chrom: contig.name, start: first, end: last + 1, entropy, strand, num_reads: patterns.length })
      }
    }
    return windows.sort((a, b) => a.start - b.start)
  })
}

export const liesIn = (window, region) =>
  window.chrom === region.contig && window.start >= region.start && window.end <= region.end

export function naiveRegionEntropy(windows, regions) {
  return regions.flatMap(region =>
    [...'+-.'].flatMap(strand => {
      const all = windows.filter(window => window.strand === strand && liesIn(window, region))
      const passing = all.filter(window => window.entropy !== undefined)
      if (passing.length === 0) return []
      const entropies = passing.map(window => window.entropy).sort((a, b) => a - b)
      const reads = passing.map(window => window.num_reads)
      const middle = (entropies.length - 1) / 2
      return {
        chrom: region.contig,
        start: Math.min(...all.map(window => window.start)),
        end: Math.max(...all.map(window => window.end)),
        region_name: region.name ?? `${region.contig}:${region.start}-${region.end}`,
        mean_entropy: sum(entropies) / passing.length,
        strand,
        median_entropy: (entropies[Math.floor(middle)] + entropies[Math.ceil(middle)]) / 2,
        min_entropy: entropies[0],
        max_entropy: entropies.at(-1),
        mean_num_reads: sum(reads) / passing.length,
        min_num_reads: Math.min(...reads),
        max_num_reads: Math.max(...reads),
        successful_window_count: passing.length,
        failed_window_count: all.length - passing.length,
      }
    }),
  )
}

/** What one molecule adds at a site. */
function hemiEvent(molecule, { position, partner }) {
  const op = molecule.columns.get(position)?.op
  if (op === 'D') return { kind: 'delete' }
  const base = op === 'M' && molecule.letterAt(position)
  if (!COMPLEMENTS[base]) return {}
  const calls = [molecule.callAt(position, '+'), molecule.callAt(partner, '-')]
  if (!calls.every(call => call?.base === base)) return { kind: 'nocall', base }
  if (!calls.every(call => call.state)) return { kind: 'fail', base }
  return { kind: 'pattern', base, name: [calls[0].state, calls[1].state, base].join() }
}

/** bedMethyl of patterns. Every code must be a letter. */
export function naiveHemi(genome, options) {
  const { region } = options
  const lines = genome.contigs.flatMap(contig => {
    const molecules = moleculesOn(genome, contig.name, options)
    return sitesOn(contig, '+', { ...options, combineStrands: true }).flatMap(site => {
      const { position } = site
      if (region && (region.contig !== contig.name || position < region.start || position >= region.end)) return []
      const events = molecules.map(molecule => hemiEvent(molecule, site))
      const count = test => events.filter(test).length
      const names = [...new Set(events.flatMap(event => event.name ?? []))]
      const inOrder = names.sort((a, b) => (a.at(-1) + a < b.at(-1) + b ? -1 : 1))
      return inOrder.map(name => {
        const base = name.at(-1)
        const valid = count(event => event.kind === 'pattern' && event.base === base)
        const own = count(event => event.name === name)
        const counts = [
          own,
          count(event => event.name === `-,-,${base}`),
          valid - own,
          count(event => event.kind === 'delete'),
          count(event => event.kind === 'fail' && event.base === base),
          count(event => event.kind === 'pattern' && event.base !== base),
          count(event => event.kind === 'nocall' && event.base === base),
        ]
        const place = [position, position + 1]
        const fields = [contig.name, ...place, name, valid, '.', ...place, '255,0,0', valid, percentText(own, valid)]
        return `${[...fields, ...counts].join('\t')}\n`
      })
    })
  })
  return lines.join('')
}
