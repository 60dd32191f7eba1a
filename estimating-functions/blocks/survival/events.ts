import { DataError, type Tensor } from "../../../src/index.ts";
import { total } from "../../support/descriptives.ts";
import type { BlockScope } from "../../support/scope.ts";
import { rounded } from "../../support/wording.ts";

/** Checks the times, and the marks that are 1 for an event and 0 for a censored time. Returns the number of events. */
export function checkEvents(scope: BlockScope, time: Tensor, event: Tensor): number {
  scope.scalar(time, "the time");
  scope.check(time, time.greater(0), "times above 0");
  return countEvents(scope, event);
}

/** As `checkEvents`, for the marks alone. */
export function countEvents(scope: BlockScope, event: Tensor): number {
  scope.binary(event, "the event");
  const events = total(scope, event);
  if (events === 0) throw new DataError(`${scope.title} needs some events, but every time is censored.`);
  return events;
}

/** The longest time in the block's rows. */
function endOfFollowUp(scope: BlockScope, time: Tensor): number {
  return scope.m.summarize(time.where(scope.inFit, 0)).max[0];
}

/**
 * Returns the chance of surviving, after letting `given` set its time even if that is computed in the model. A time past
 * the end of follow-up brings a warning, in which `beyond` says what the value is there.
 */
export function survivalAtAnyTime(
  scope: BlockScope,
  time: Tensor,
  survival: Tensor,
  beyond = "rests on the form of the model alone",
): Tensor {
  const { m } = scope;
  if (typeof time === "number" || time.hasParameters) return survival;
  const name = m.settable(time);
  m.watch(survival, (columns, change) => {
    const asked = change?.(time);
    if (!asked || asked.hasParameters || !(columns.includes(name) || total(scope, asked.notEqual(time)) > 0)) return;
    const latest = m.summarize(asked).max[0];
    const end = endOfFollowUp(scope, time);
    if (latest > end)
      m.warn(
        `${scope.name()} is asked for survival at ${rounded(latest, 6)}, but its follow-up ends at ${rounded(end, 6)}. Nobody is at risk after that, so the value ${beyond}.`,
      );
  });
  return survival;
}
