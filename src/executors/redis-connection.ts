import { setTimeout as sleep } from 'node:timers/promises'
import type * as BullMq from 'bullmq'
import type { Redis } from 'ioredis'
import { badOption, ModstreamError, messageOf, quote, withoutSecrets } from '../core/errors.ts'
import type { Notice } from '../core/notices.ts'
import { systemCode } from '../io/node/system-error.ts'

const DEFAULT_QUEUE = 'modstream'
const PASSWORD_VARIABLE = 'MODSTREAM_REDIS_PASSWORD'
export const RECONNECT_MS = 500
/** While Redis is away, its commands wait for ever. */
const CLOSING_MS = 3000
const OPENING_MS = 15_000

export interface Connection {
  bullmq: typeof BullMq
  redis: Redis
  queue: BullMq.Queue
  /** Runs `steps` as far as Redis answers, and then hangs up. */
  close(steps?: () => Promise<unknown>): Promise<void>
}

export function checkRedis(url: string, queue = DEFAULT_QUEUE): void {
  if (!/^rediss?:\/\/./.test(url) || !URL.canParse(url))
    throw badOption(`${quote(url)} is not a Redis URL`, 'Write it as redis://host:6379.')
  if (!/^[\w.-]+$/.test(queue)) throw badOption("a queue's name may have only letters, digits, dots, - and _")
}

/** They are optional peers, so that a plain install stays small and has no addon. */
export async function loadPeers(): Promise<{ bullmq: typeof BullMq; Client: typeof Redis }> {
  try {
    return { bullmq: await import('bullmq'), Client: (await import('ioredis')).Redis }
  } catch (error) {
    if (!systemCode(error)?.endsWith('MODULE_NOT_FOUND')) throw error
    throw new ModstreamError('no-program', 'Redis needs two more packages', {
      remedy: 'Install them beside modstream: npm install bullmq@6 ioredis@6',
    })
  }
}

const within = <Value>(ms: number, work: Promise<Value>): Promise<Value | undefined> =>
  Promise.race([work, sleep(ms, undefined, { ref: false })])

/** Throws unless Redis answers now. From then on it is waited for, however long it is away. */
export async function connect(
  url: string,
  name: string | undefined,
  onNotice: (notice: Notice) => void,
): Promise<Connection> {
  checkRedis(url, name)
  const { bullmq, Client } = await loadPeers()
  const shown = withoutSecrets(url)
  const redis = new Client(url, {
    lazyConnect: true,
    maxRetriesPerRequest: null,
    retryStrategy: () => RECONNECT_MS,
    ...(!new URL(url).password && { password: process.env[PASSWORD_VARIABLE] }),
  })
  const refusal = new Promise<unknown>(tell => redis.on('error', tell))
  const opening = redis.connect().then(
    () => 'ready',
    error => within(RECONNECT_MS, refusal).then(cause => cause ?? error),
  )
  const outcome = await within(OPENING_MS, Promise.race([refusal, opening]))
  if (outcome !== 'ready') {
    redis.disconnect()
    const why =
      outcome === undefined ? 'it does not answer' : withoutSecrets(messageOf(outcome) || (systemCode(outcome) ?? ''))
    throw new ModstreamError('executor', `Redis cannot be used (${why.replace(/\.$/, '')})`, {
      file: shown,
      remedy: `Check that it runs, and its address. A password can be given as ${PASSWORD_VARIABLE}.`,
    })
  }
  let isAway = false
  redis.on('reconnecting', () => {
    if (!isAway)
      onNotice({ level: 'warning', message: `${shown}: the connection is lost. Waiting for Redis to come back.` })
    isAway = true
  })
  redis.on('ready', () => {
    if (isAway) onNotice({ level: 'info', message: `${shown}: connected again.` })
    isAway = false
  })
  const queue = new bullmq.Queue(name ?? DEFAULT_QUEUE, { connection: redis }).on('error', () => {})
  async function close(steps?: () => Promise<unknown>): Promise<void> {
    await within(
      CLOSING_MS,
      Promise.allSettled([steps?.()]).then(() => queue.close()),
    ).catch(() => {})
    redis.removeAllListeners('reconnecting').disconnect()
  }
  return { bullmq, redis, queue, close }
}

/** The ids of the jobs that wait or run. */
export const liveJobs = async ({ queue }: Connection): Promise<Set<string>> =>
  new Set(await queue.getRanges(['waiting', 'active', 'delayed'], 0, -1))
