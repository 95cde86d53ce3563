/** Something worth telling a user that does not stop the run. */
export interface Notice {
  /** A `warning` bears on whether the result is what the user wanted; `info` is advice. */
  level: 'info' | 'warning'
  message: string
}

export type OnNotice = (notice: Notice) => void

/** Passes each message on only the first time that it comes. */
export function withoutRepeats(onNotice: OnNotice | undefined): OnNotice {
  const seen = new Set<string>()
  return notice => {
    if (seen.has(notice.message)) return
    seen.add(notice.message)
    onNotice?.(notice)
  }
}
