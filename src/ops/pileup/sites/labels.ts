import { BASES, type Base } from '../../../modbam/bases.ts'
import { modName } from '../../../modbam/codes.ts'

/** The modification that a site counts: its base, code and motif. */
export interface Label {
  readonly base: Base
  readonly code: string
  readonly name: string
  /** Such as `CG,0`. */
  readonly motif: string | undefined
  /** bedMethyl's name column. */
  readonly label: string
}

/** The labels of one run. Rows hold an index into them, which never changes. */
export class Labels {
  readonly all: Label[] = []
  private readonly ids = new Map<string, number>()

  /** The index of a label in `all`. The label is added if it is new. */
  idOf(base: number, code: string, motif?: string, label = code): number {
    const key = `${base} ${code} ${motif} ${label}`
    let id = this.ids.get(key)
    if (id === undefined) {
      id = this.all.length
      this.all.push({ base: BASES[base], code, name: modName(code), motif, label })
      this.ids.set(key, id)
    }
    return id
  }
}
