import { DataError, type Tensor } from "../../../src/index.ts";
import { total } from "../../support/descriptives.ts";
import type { BlockScope } from "../../support/scope.ts";

/** Checks the times, and the marks that are 1 for an event and 0 for a censored time. Returns the number of events. */
export function checkEvents(scope: BlockScope, time: Tensor, event: Tensor): number {
  scope.scalar(time, "the time");
  scope.check(time, time.greater(0), "times above 0");
  scope.binary(event, "the event");
  const events = total(scope, event);
  if (events === 0) throw new DataError(`${scope.title} needs some events, but every time is censored.`);
  return events;
}
