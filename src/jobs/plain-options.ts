/** An op's options without the reference and the callbacks, which cannot be sent to another thread or machine. */
export function plainOptions<Options extends object>(options: Options): Options {
  const { reference, onNotice, onReport, ...plain } = options as Record<string, unknown>
  return plain as Options
}
