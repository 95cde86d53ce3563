import { badOption, quote } from '../../core/errors.ts'
import { findProgram, runProgram } from '../../io/node/program.ts'

const DEVICE_NAMES = ['auto', 'cpu', 'metal', 'mps', 'cuda:all', 'cuda:auto']
const TIMEOUT_MS = 60_000

/** The GPUs of `cuda:0,2`; none for any other device. */
function gpuIndexes(device: string): number[] {
  const match = /^cuda:(\d+(,\d+)*)$/.exec(device)
  return match ? match[1].split(',').map(Number) : []
}

/** Throws unless this is a device as dorado spells them. */
export function checkDevice(device = 'auto'): void {
  const indexes = gpuIndexes(device)
  if (new Set(indexes).size < indexes.length) throw badOption(`the device ${device} names a GPU twice`)
  if (indexes.length > 0 || DEVICE_NAMES.includes(device)) return
  const suggestion = device.match(/\d+/g)?.join(',') ?? (/cuda|gpu/i.test(device) ? 'all' : undefined)
  throw badOption(
    `${quote(device)} is not a device`,
    suggestion ? `Did you mean cuda:${suggestion}?` : 'There are auto, cpu, cuda:all, cuda:0,1 and metal.',
  )
}

/** How many GPUs dorado would see, or undefined where nvidia-smi cannot tell. */
async function countGpus(): Promise<number | undefined> {
  const path = findProgram('nvidia-smi')
  if (path === undefined) return undefined
  const { status, stdout } = await runProgram(path, ['-L'], { silenceTimeoutMs: TIMEOUT_MS })
  // With MIG, a process sees one slice, whatever is listed.
  if (status !== 0 || stdout.includes('MIG ')) return undefined
  // Empty and negative entries name no GPU.
  const visible = process.env.CUDA_VISIBLE_DEVICES?.split(',').filter(item => !/^(-|$)/.test(item.trim()))
  return Math.min(stdout.match(/^GPU \d+:/gm)?.length ?? 0, visible?.length ?? Infinity)
}

/** A device for each job that can run at once on this machine: one for each GPU. */
export async function deviceSlots(device = 'auto'): Promise<string[]> {
  checkDevice(device)
  if (device !== 'auto' && !device.startsWith('cuda:')) return [device]
  const requested = gpuIndexes(device)
  const gpus = await countGpus()
  const absent = requested.find(index => index >= (gpus ?? Infinity))
  if (absent !== undefined) {
    throw badOption(
      `there is no cuda:${absent}: this machine shows ${gpus} GPU${gpus === 1 ? '' : 's'}`,
      'They count from 0.',
    )
  }
  const indexes = requested.length > 0 ? requested : Array.from({ length: gpus ?? 0 }, (_, index) => index)
  return indexes.length > 0 ? indexes.map(index => `cuda:${index}`) : [device]
}
