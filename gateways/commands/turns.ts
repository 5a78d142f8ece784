/** Well below the host's limit on calls, so that a parallel build neither fails nor crowds out the agent's own calls. */
const MAX_AT_ONCE = 48;

const waiting: (() => void)[] = [];
let running = 0;

export async function takeTurn<Result>(work: () => Promise<Result>): Promise<Result> {
  if (running < MAX_AT_ONCE) running++;
  else await new Promise<void>((resolve) => waiting.push(resolve));
  try {
    return await work();
  } finally {
    const next = waiting.shift();
    if (next) next();
    else running--;
  }
}
