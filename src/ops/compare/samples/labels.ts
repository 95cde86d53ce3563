import { type Base, baseIndex } from '../../../modbam/bases.ts'
import { preferredCode } from '../../../modbam/codes.ts'
import { baseOfLabel } from '../../pileup/sites/read-bedmethyl.ts'

/** What bedMethyl's name column says. */
export interface SampleLabel {
  /** The whole column, such as `m` or `m,CG,0`. */
  text: string
  /** In the spelling that is used to compare codes, so that `76792` in one sample matches `h` in another. */
  code: string
  /** What follows the code, such as `CG,0`. It may be empty. */
  motif: string
  /** An index into `ACGT`, or -1 if the code's base is not known. */
  base: number
}

/** The labels of all the samples of a run. Rows hold an index into them, which never changes. */
export class SampleLabels {
  readonly all: SampleLabel[] = []
  private readonly ids = new Map<string, number>()
  private readonly basesOfCodes: ReadonlyMap<string, Base>

  constructor(basesOfCodes: ReadonlyMap<string, Base>) {
    this.basesOfCodes = basesOfCodes
  }

  /** The index of a label in `all`. The label is added if it is new. `knownBase` is given for the sites of a pileup. */
  idOf(text: string, knownBase?: Base): number {
    const base = knownBase ? baseIndex(knownBase) : baseOfLabel(text, this.basesOfCodes)
    const [spelling, ...motifParts] = text.split(',')
    const code = preferredCode(spelling)
    const motif = motifParts.join(',')
    const key = `${base} ${code} ${motif}`
    let id = this.ids.get(key)
    if (id === undefined) {
      id = this.all.length
      this.all.push({ text, code, motif, base })
      this.ids.set(key, id)
    }
    return id
  }
}
