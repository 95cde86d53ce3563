/** Something worth telling a user that does not stop the run. */
export interface Notice {
  /** A `warning` bears on whether the result is what the user wanted; `info` is advice. */
  level: 'info' | 'warning'
  message: string
}

/** A callback for notices. The library reports through it, and never prints. */
export type OnNotice = (notice: Notice) => void

/** Wraps a callback so that it gets each distinct message only once. */
export function withoutRepeats(onNotice: OnNotice | undefined): OnNotice {
  const seen = new Set<string>()
  return notice => {
    if (seen.has(notice.message)) return
    seen.add(notice.message)
    onNotice?.(notice)
  }
}
