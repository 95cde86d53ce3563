import { setTimeout as sleep } from 'node:timers/promises'
import type * as BullMq from 'bullmq'
import type { Redis } from 'ioredis'
import { badOption, ModstreamError, messageOf, quote, withoutSecrets } from '../core/errors.ts'
import type { Notice } from '../core/notices.ts'
import { systemCode } from '../io/node/system-error.ts'

const DEFAULT_QUEUE = 'modstream'
const PASSWORD_VARIABLE = 'MODSTREAM_REDIS_PASSWORD'
export const RECONNECT_MS = 500
/** Closing needs a time limit, because commands wait for ever while Redis is unreachable. */
const CLOSE_TIMEOUT_MS = 3000
const CONNECT_TIMEOUT_MS = 15_000

export interface Connection {
  bullmq: typeof BullMq
  redis: Redis
  queue: BullMq.Queue
  /** Runs `steps` for as long as Redis answers, and then disconnects. */
  close(steps?: () => Promise<unknown>): Promise<void>
}

/** Throws if the URL or the queue's name is malformed. */
export function checkRedis(url: string, queue = DEFAULT_QUEUE): void {
  if (!/^rediss?:\/\/./.test(url) || !URL.canParse(url)) {
    throw badOption(`${quote(url)} is not a Redis URL`, 'Write it as redis://host:6379.')
  }
  if (!/^[\w.-]+$/.test(queue)) throw badOption("a queue's name may have only letters, digits, dots, - and _")
}

/**
 * Loads bullmq and ioredis. They are optional peer dependencies, so that a plain install stays small and has no addon.
 */
export async function loadRedisPackages(): Promise<{ bullmq: typeof BullMq; Client: typeof Redis }> {
  try {
    return { bullmq: await import('bullmq'), Client: (await import('ioredis')).Redis }
  } catch (error) {
    if (!systemCode(error)?.endsWith('MODULE_NOT_FOUND')) throw error
    throw new ModstreamError('no-program', 'Redis needs two more packages', {
      remedy: 'Install them beside modstream: npm install bullmq@6 ioredis@6',
    })
  }
}

/** Resolves to undefined if `work` takes longer than `ms`. */
const withTimeout = <Value>(ms: number, work: Promise<Value>): Promise<Value | undefined> =>
  Promise.race([work, sleep(ms, undefined, { ref: false })])

/** Connects to Redis, and throws unless it answers now. A connection that is lost later is retried for ever. */
export async function connect(
  url: string,
  name: string | undefined,
  onNotice: (notice: Notice) => void,
): Promise<Connection> {
  checkRedis(url, name)
  const { bullmq, Client } = await loadRedisPackages()
  const safeUrl = withoutSecrets(url)
  const redis = new Client(url, {
    lazyConnect: true,
    maxRetriesPerRequest: null,
    retryStrategy: () => RECONNECT_MS,
    ...(!new URL(url).password && { password: process.env[PASSWORD_VARIABLE] }),
  })
  const firstError = new Promise<unknown>(resolve => redis.on('error', resolve))
  const opening = redis.connect().then(
    () => 'ready',
    error => withTimeout(RECONNECT_MS, firstError).then(cause => cause ?? error),
  )
  const outcome = await withTimeout(CONNECT_TIMEOUT_MS, Promise.race([firstError, opening]))
  if (outcome !== 'ready') {
    redis.disconnect()
    const reason =
      outcome === undefined ? 'it does not answer' : withoutSecrets(messageOf(outcome) || (systemCode(outcome) ?? ''))
    throw new ModstreamError('executor', `Redis cannot be used (${reason.replace(/\.$/, '')})`, {
      file: safeUrl,
      remedy: `Check that it runs, and its address. A password can be given as ${PASSWORD_VARIABLE}.`,
    })
  }
  let isDisconnected = false
  redis.on('reconnecting', () => {
    if (!isDisconnected) {
      onNotice({ level: 'warning', message: `${safeUrl}: the connection is lost. Waiting for Redis to come back.` })
    }
    isDisconnected = true
  })
  redis.on('ready', () => {
    if (isDisconnected) onNotice({ level: 'info', message: `${safeUrl}: connected again.` })
    isDisconnected = false
  })
  const queue = new bullmq.Queue(name ?? DEFAULT_QUEUE, { connection: redis }).on('error', () => {})
  async function close(steps?: () => Promise<unknown>): Promise<void> {
    await withTimeout(
      CLOSE_TIMEOUT_MS,
      Promise.allSettled([steps?.()]).then(() => queue.close()),
    ).catch(() => {})
    redis.removeAllListeners('reconnecting').disconnect()
  }
  return { bullmq, redis, queue, close }
}

/** The ids of the jobs that wait or run. */
export const liveJobs = async ({ queue }: Connection): Promise<Set<string>> =>
  new Set(await queue.getRanges(['waiting', 'active', 'delayed'], 0, -1))
