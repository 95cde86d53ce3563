// The counting rules, written as directly as they can be: strings, maps, and a visit to every base. It shares no
// code with src, so that the two can be tested against each other.
import { cigarOps, referenceLength, reverseComplement } from '../fixtures/sam.ts'

const f32 = Math.fround
const other = strand => (strand === '+' ? '-' : '+')
const codeRank = code => (/\d/.test(code) ? 1000 + Number(code) : code.charCodeAt(0))
const tagOf = (record, name) => record.tags.find(tag => tag.startsWith(`${name}:`))?.slice(5)
const sum = values => values.reduce((a, b) => a + b, 0)

/** By `sign + position as sequenced`: each code's probability there. Empty if the tags are invalid. */
function probabilitiesOf(record, read, { skippedBases }) {
  const calls = new Map()
  const [mm, mn] = [tagOf(record, 'MM') ?? '', tagOf(record, 'MN')]
  const ml = (tagOf(record, 'ML') ?? 'C').split(',').slice(1).map(Number)
  let used = 0
  if (mn !== undefined && Number(mn) !== read.length) return new Map()
  for (const group of mm.split(';').slice(0, -1)) {
    const match = /^([ACGTUN])([-+])([a-z]+|\d+)([.?]?)((?:,\d+)*)$/.exec(group)
    if (!match) return new Map()
    const [, letter, sign, written, mode, skips] = match
    const codes = /\d/.test(written) ? [written] : [...written]
    const places = [...read].flatMap((base, i) => (letter === 'N' || base === letter.replace('U', 'T') ? [i] : []))
    const listed = new Map()
    let rank = -1
    for (const skip of skips.split(',').slice(1)) {
      rank += Number(skip) + 1
      if (rank >= places.length) return new Map()
      listed.set(
        places[rank],
        codes.map(() => (ml[used++] + 0.5) / 256),
      )
    }
    for (const place of places) {
      const modifiedBase = sign === '+' ? read[place] : reverseComplement(read[place])
      const meaning = skippedBases?.[modifiedBase] ?? skippedBases
      const implicit = mode === '.' || (mode === '' && meaning !== 'unknown')
      if (!'ACGT'.includes(read[place]) || !(implicit || listed.has(place))) continue
      const here = calls.get(sign + place) ?? []
      calls.set(sign + place, [
        ...here,
        ...codes.map((code, i) => ({ code, p: listed.get(place)?.[i] ?? 0, listed: listed.has(place) })),
      ])
    }
  }
  return used === ml.length ? calls : new Map()
}

/** The same keys, with the modified base and the competing states in the order that wins ties. */
export function callsOf(record, options) {
  const read = record.flag & 16 ? reverseComplement(record.seq) : record.seq
  const calls = new Map()
  for (const [key, all] of probabilitiesOf(record, read, options)) {
    const place = Number(key.slice(1))
    if (options.edgeFilter) {
      const atEdge = place < options.edgeFilter[0] || place >= read.length - options.edgeFilter[1]
      if (atEdge !== Boolean(options.invertEdgeFilter)) continue
    }
    const kept = all.filter(({ code }) => code !== options.ignore).sort((a, b) => codeRank(a.code) - codeRank(b.code))
    const share = f32(sum(all.filter(({ code }) => code === options.ignore).map(({ p }) => p)) / (kept.length + 1))
    const states = kept.map(({ code, p }) => ({ code, p: f32(p + share) }))
    states.push({ code: '-', p: Math.max(0, f32(1 - states.reduce((total, { p }) => f32(total + p), 0))) })
    const overfull = sum(all.map(({ p }) => p)) > 1 + all.filter(({ p }) => p > 0).length / 256
    calls.set(key, {
      base: key[0] === '+' ? read[place] : reverseComplement(read[place]),
      states,
      overfull,
      listed: all.some(({ listed }) => listed),
    })
  }
  return { read, calls }
}

/** Each column of the alignment: its operation, its place in the read as sequenced, and its reference position. */
export function* columnsOf(record) {
  let [query, position] = [0, record.start]
  for (const [length, op] of record.flag & 4 ? [[record.seq.length, 'S']] : cigarOps(record.cigar)) {
    for (let i = 0; i < length && !'HP'.includes(op); i++) {
      const place = record.flag & 16 ? record.seq.length - 1 - query : query
      yield { op: '=X'.includes(op) ? 'M' : op, place, position }
      if ('MIS=X'.includes(op)) query++
      if ('MDN=X'.includes(op)) position++
    }
  }
}

export function isAdmitted(record, { allowNonPrimary }) {
  if (record.flag & 1024 || record.seq === '*') return false
  return !(record.flag & (256 | 2048)) || (allowNonPrimary && Number(tagOf(record, 'MN')) === record.seq.length)
}

const inRegion = ({ region }, contig, position) =>
  !region || (region.contig === contig && position >= region.start && position < region.end)

const inIntervals = (intervals, contig, position, strand) =>
  intervals.some(
    bed => bed.contig === contig && position >= bed.start && position < bed.end && bed.strand !== other(strand),
  )

const inBed = ({ includeBed }, ...place) => !includeBed || inIntervals(includeBed, ...place)

export const isExcluded = ({ excludeBed = [] }, ...place) => inIntervals(excludeBed, ...place)

function overlapsRegion(record, { region }) {
  if (!region) return true
  const end = record.start + (record.flag & 4 ? 0 : referenceLength(record.cigar))
  return record.contig === region.contig && record.start < region.end && Math.max(end, record.start + 1) > region.start
}

export function naiveThresholds({ records }, options) {
  const confidences = {}
  const caps = {}
  for (const record of records.filter(r => isAdmitted(r, {}) && overlapsRegion(r, options))) {
    const { calls } = callsOf(record, options)
    const own = record.flag & 16 ? '-' : '+'
    for (const { op, place, position } of columnsOf(record)) {
      for (const [sign, strand] of [
        ['+', own],
        ['-', other(own)],
      ]) {
        const call = calls.get(sign + place)
        const aligned = op === 'M' && inBed(options, record.contig, position, strand)
        const unaligned = options.includeUnmapped && !options.includeBed && 'IS'.includes(op)
        if (!call || !(aligned || unaligned)) continue
        const confidence = Math.max(...call.states.map(({ p }) => p))
        confidences[call.base] ??= []
        confidences[call.base].push(confidence)
        if (call.listed && call.states.at(-1).p === confidence)
          caps[call.base] = Math.max(caps[call.base] ?? 0, confidence)
      }
    }
  }
  const entries = Object.entries(confidences).map(([base, values]) => {
    values.sort((a, b) => a - b)
    const rank = f32((values.length - 1) * f32(options.filterPercentile ?? 0.1))
    const quantile = f32(
      f32(values[Math.floor(rank)] * f32(1 - (rank % 1))) + f32(values[Math.ceil(rank)] * (rank % 1)),
    )
    return [base, Math.min(quantile, caps[base] ?? f32(0.9941406))]
  })
  return Object.fromEntries(entries)
}

export function stateOf({ base, states, overfull }, threshold, modThresholds = {}) {
  const ofBase = typeof threshold === 'number' ? threshold : (threshold[base] ?? threshold.default ?? 0)
  const passing = states.filter(({ code, p }) => p >= f32(modThresholds[code] ?? ofBase))
  return overfull || passing.length === 0
    ? undefined
    : passing.reduce((best, state) => (state.p >= best.p ? state : best)).code
}

function tallies(records, options, threshold) {
  const cells = new Map()
  function cell(position, strand) {
    if (!cells.has(strand + position)) cells.set(strand + position, { position, strand, events: [], codes: new Set() })
    return cells.get(strand + position)
  }
  for (const record of records) {
    const { read, calls } = callsOf(record, options)
    const strandOf = { '+': record.flag & 16 ? '-' : '+', '-': record.flag & 16 ? '+' : '-' }
    const codes = new Set(
      [...calls].flatMap(([key, call]) =>
        call.states.slice(0, -1).map(({ code }) => strandOf[key[0]] + call.base + code),
      ),
    )
    for (const { op, place, position } of columnsOf(record)) {
      if (op !== 'M' && op !== 'D') continue
      for (const code of codes) cell(position, code[0]).codes.add(code.slice(1))
      const { events } = cell(position, strandOf['+'])
      const signs = op === 'M' ? ['+', '-'].filter(sign => calls.has(sign + place)) : []
      if (op === 'D') events.push({ state: 'delete' })
      else if (signs.length === 0 && 'ACGT'.includes(read[place])) events.push({ base: read[place], state: 'nocall' })
      for (const sign of signs) {
        const call = calls.get(sign + place)
        const state = stateOf(call, threshold, options.modThresholds)
        cell(position, strandOf[sign]).events.push(state ? { base: call.base, state } : { state: 'fail' })
      }
    }
  }
  return cells.values()
}

function rowsOf({ position, strand, events, codes }, { combineMods }) {
  const count = test => events.filter(test).length
  return [...(combineMods ? ['AA', 'CC', 'GG', 'TT'] : codes)].flatMap(key => {
    const [base, code] = [key[0], key.slice(1)]
    const valid = count(e => e.base === base && e.state !== 'nocall')
    const canonical = count(e => e.base === base && e.state === '-')
    const modified = combineMods ? valid - canonical : count(e => e.base === base && e.state === code)
    const counts = [
      valid,
      modified,
      canonical,
      valid - modified - canonical,
      count(e => e.state === 'delete'),
      count(e => e.state === 'fail'),
    ]
    counts.push(
      count(e => e.base && e.base !== base),
      count(e => e.base === base && e.state === 'nocall'),
    )
    return valid > 0 ? [{ position, strand, base, code, motif: 0, counts }] : []
  })
}

const IUPAC = { R: '[AG]', Y: '[CT]', W: '[AT]', S: '[CG]', H: '[ACT]', N: '[ACGT]' }

function inMotifs(rows, bases, { motifs, mask, combineStrands }) {
  const letters = mask ? bases : bases.toUpperCase()
  const found = rows.flatMap(row =>
    motifs.flatMap(({ sequence, offset }, motif) => {
      const start = row.strand === '+' ? row.position - offset : row.position + offset - sequence.length + 1
      const site = start < 0 ? '' : letters.slice(start, start + sequence.length)
      const pattern = new RegExp(`^${[...sequence].map(letter => IUPAC[letter] ?? letter).join('')}$`)
      if (!pattern.test(row.strand === '+' ? site : reverseComplement(site))) return []
      return [{ ...row, motif, ...(combineStrands && { position: start + offset, strand: '.' }) }]
    }),
  )
  const merged = new Map()
  for (const row of found) {
    const key = [row.position, row.strand, row.motif, row.base, row.code].join()
    merged.set(key, { ...row, counts: row.counts.map((count, i) => count + (merged.get(key)?.counts[i] ?? 0)) })
  }
  return [...merged.values()]
}

/** Whether a reference position and strand is the modified base of one of the motifs. */
export const isInMotif = (bases, position, strand, options) =>
  inMotifs([{ position, strand, counts: [] }], bases, options).length > 0

export function percentText(part, whole) {
  const exact = f32(f32(part / whole) * 100).toFixed(40)
  const [, kept, rest] = /^(\d+\.\d\d)(\d+)$/.exec(exact)
  const up = /^50*$/.test(rest) ? Number(kept.at(-1)) % 2 === 1 : rest >= '5'
  return (Number(kept) + (up ? 0.01 : 0)).toFixed(2)
}

function lineOf(contig, { position, strand, code, motif, counts }, { motifs = [], percent }) {
  const [valid, modified, , , , failed, different] = counts
  const name = motifs.length > 1 ? `${code},${motifs[motif].sequence},${motifs[motif].offset}` : code
  const share = percentText(modified, percent === 'total' ? valid + failed + different : valid)
  return `${[contig, position, position + 1, name, valid, strand, position, position + 1, '255,0,0', valid, share, ...counts.slice(1)].join('\t')}\n`
}

/** bedMethyl for `{ contigs, records }`. */
export function naivePileup(genome, options = {}) {
  const threshold = options.threshold ?? naiveThresholds(genome, options)
  const lines = genome.contigs.flatMap(({ name, length, bases }) => {
    const records = genome.records.filter(r => r.contig === name && !(r.flag & 4) && isAdmitted(r, options))
    let rows = [...tallies(records, options, threshold)]
      .flatMap(cell => rowsOf(cell, options))
      .filter(row => row.position < length && inBed(options, name, row.position, row.strand))
      .filter(row => !isExcluded(options, name, row.position, row.strand))
    if (options.modifiedBases) {
      rows = rows.filter(({ base, code, position, strand }) => {
        const wanted = options.modifiedBases.some(
          mod => mod === `${base}:${code}` || (options.combineMods && mod[0] === base),
        )
        return wanted && bases[position].toUpperCase() === (strand === '+' ? base : reverseComplement(base))
      })
    }
    if (options.motifs) rows = inMotifs(rows, bases, options)
    const byCode = (a, b) => codeRank(a.code) - codeRank(b.code) || a.base.charCodeAt(0) - b.base.charCodeAt(0)
    const byMotif = (a, b) => a.motif - b.motif
    const within = options.combineStrands
      ? (a, b) => byMotif(a, b) || byCode(a, b)
      : (a, b) => byCode(a, b) || byMotif(a, b)
    return rows
      .filter(row => inRegion(options, name, row.position))
      .sort((a, b) => a.position - b.position || a.strand.charCodeAt(0) - b.strand.charCodeAt(0) || within(a, b))
      .map(row => lineOf(name, row, options))
  })
  return lines.join('')
}
