// The program that each of the threads of workers.ts runs. It decodes one container at a time.

import { type MessagePort, parentPort, workerData } from 'node:worker_threads'
import { useFlagNamesInMessages } from '../../../core/option-spelling.ts'
import { decodeContainer, type FetchBases } from '../../cram/decode.ts'
import { nodeRuntime } from '../runtime.ts'
import { toFailure } from '../threads/messages.ts'
import type { FromWorker, ToWorker } from './messages.ts'

function serveContainers(port: MessagePort): void {
  const send = (message: FromWorker, transfer: ArrayBuffer[] = []): void => port.postMessage(message, transfer)
  let onBases: (bases: Uint8Array) => void = () => {}
  const fetchBases: FetchBases = request =>
    new Promise(resolve => {
      onBases = resolve
      send({ type: 'needsBases', request })
    })

  port.on('message', (message: ToWorker) => {
    if (message.type === 'bases') return onBases(message.bases)
    decodeContainer(message.container, { facts: message.facts, fetchBases, runtime: nodeRuntime }).then(
      records => send({ type: 'decoded', records }, [records.buffer as ArrayBuffer]),
      (error: unknown) => send({ type: 'failed', failure: toFailure(error) }),
    )
  })
}

// The bundler may put shared code into this file, so another thread can load it too.
if (workerData?.modstreamRole === 'cram' && parentPort) {
  if (workerData.isCommandLine) useFlagNamesInMessages()
  serveContainers(parentPort)
}
