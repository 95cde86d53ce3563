/** Environment variables, as in `process.env`. */
export type Environment = Readonly<Record<string, string | undefined>>

/** A value, with the name under which a message can tell the user where it was set. */
export interface Setting {
  name: string
  value: string
}

/** The first of these variables that is set. An empty one counts as unset, and spaces or a line end around it are dropped. */
export function firstVariable(environment: Environment, ...names: string[]): Setting | undefined {
  const settings = names.map(name => ({ name, value: environment[name]?.trim() ?? '' }))
  return settings.find(({ value }) => value !== '')
}

/** Whether a variable is set to a word for yes. */
export function isSwitchedOn(environment: Environment, name: string): boolean {
  return /^(yes|true|on|1)$/i.test(firstVariable(environment, name)?.value ?? '')
}

/** The variables that name the proxy for each protocol. The lower-case one wins, as it does for curl. */
export const PROXY_VARIABLES: Readonly<Record<string, readonly string[]>> = {
  'http:': ['http_proxy', 'HTTP_PROXY'],
  'https:': ['https_proxy', 'HTTPS_PROXY'],
}

/** Many programs take a server's address without `http://`. */
export const withScheme = (address: string): string =>
  /^[a-z][a-z0-9+.-]*:\/\//i.test(address) ? address : `http://${address}`
