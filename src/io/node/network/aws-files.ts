// Reads one profile from the two files of the AWS command line, ~/.aws/credentials and ~/.aws/config.

import { homedir } from 'node:os'
import { join } from 'node:path'
import { hasCode, ModstreamError } from '../../../core/errors.ts'
import type { Runtime } from '../../runtime.ts'
import { PeekableSource } from '../../source/peekable.ts'
import { readLines } from '../../text/read.ts'
import { type Environment, firstVariable } from './variables.ts'

/** Settings by their names in lower case. One that is indented under `s3 =` has a name such as `s3.endpoint_url`. */
export type Section = Map<string, string>

/** What the two files say about one profile. It has no settings if neither file names it. */
export interface Profile {
  exists: boolean
  /** The profile's section in each file, with that of the credentials file first. */
  sections: Section[]
  /** The `[services NAME]` section that the profile points to. */
  services: Section | undefined
}

const SECTION_LINE = /^\[([^\]]*)\]/
const SETTING_LINE = /^([^=:]+?)\s*[=:]\s*(.*)$/s
const SPACE = 32
const TAB = 9

const withoutQuotes = (text: string): string => text.replace(/^(["'])(.*)\1$/, '$2')

/** `profile  "my lab"` gives `profile my lab`. */
function sectionName(heading: string): string {
  const [, kind, name] = /^(?:(profile|services)\s+)?(.*)$/s.exec(heading.trim()) as RegExpExecArray
  return kind ? `${kind} ${withoutQuotes(name)}` : name
}

/** The sections of an INI file, by name. A file that does not exist has none. */
async function readSections(path: string, runtime: Runtime): Promise<Map<string, Section>> {
  const sections = new Map<string, Section>()
  let section: Section | undefined
  let parent: { name: string; indent: number } | undefined

  function addLine(text: string, _: number, bytes: Uint8Array): void {
    const line = text.trim()
    if (line.startsWith(';')) return
    const heading = SECTION_LINE.exec(line)
    if (heading) {
      const name = sectionName(heading[1])
      section = sections.get(name) ?? new Map()
      sections.set(name, section)
      parent = undefined
      return
    }
    const setting = SETTING_LINE.exec(line)
    const indent = bytes.findIndex(byte => byte !== SPACE && byte !== TAB)
    // A long value may go on in indented lines. None of the values that are used here does.
    if (!setting && section && indent > 0) return
    if (!setting || !section) {
      // The line is not shown, because it may hold a key.
      throw new ModstreamError('bad-config', 'this line is neither a [profile] nor a `name = value` under one')
    }
    const name = setting[1].toLowerCase()
    const value = withoutQuotes(setting[2].replace(/\s+[#;].*$/, ''))
    if (parent && indent > parent.indent) {
      section.set(`${parent.name}.${name}`, value)
      return
    }
    parent = value === '' ? { name, indent } : undefined
    if (value !== '') section.set(name, value)
  }

  try {
    // The source is given no listener, because a warning about a line's encoding would quote the line.
    await readLines(new PeekableSource(await runtime.openPath(path)), runtime, addLine)
  } catch (error) {
    if (!hasCode(error, 'not-found')) throw error
  }
  return sections
}

function pathOf(environment: Environment, variable: string, defaultName: string): string {
  const home = (): string => firstVariable(environment, 'HOME', 'USERPROFILE')?.value ?? homedir()
  const path = firstVariable(environment, variable)?.value ?? `~/.aws/${defaultName}`
  return path.startsWith('~/') ? join(home(), path.slice(2)) : path
}

/** The value of a setting in the first section of a profile that has it. */
export function settingOf({ sections }: Pick<Profile, 'sections'>, name: string): string | undefined {
  return sections.find(section => section.has(name))?.get(name)
}

/** Reads a profile. Throws if one of the files is there, but cannot be read or understood. */
export async function readProfile(name: string, environment: Environment, runtime: Runtime): Promise<Profile> {
  const credentials = await readSections(pathOf(environment, 'AWS_SHARED_CREDENTIALS_FILE', 'credentials'), runtime)
  const config = await readSections(pathOf(environment, 'AWS_CONFIG_FILE', 'config'), runtime)
  const candidates = [
    credentials.get(name),
    config.get(`profile ${name}`),
    name === 'default' ? config.get(name) : undefined,
  ]
  const sections = candidates.filter(section => section !== undefined)
  const servicesName = settingOf({ sections }, 'services')
  const services = servicesName === undefined ? undefined : config.get(`services ${servicesName}`)
  return { exists: sections.length > 0, sections, services }
}
