import { messageOf, Stall } from "../../api/errors.ts";
import { settingAnnotations } from "../../api/marks.ts";
import { parseDuration } from "../../gocompat/duration.ts";

interface Window {
  allows: boolean;
  duration: number;
  /** The first start after a time. */
  nextStart(after: number): number | undefined;
}

/**
 * Reads windows of the form `allow|deny CRON DURATION [ZONE]`, separated by `;` or line breaks, and says when a new
 * revision may next go out: `now` where one may now, and undefined where no such time is in sight.
 */
export async function nextOpening(text: string, now: number): Promise<number | undefined> {
  const lines = text.split(/[;\n]/).map((line) => line.trim());
  const windows = await Promise.all(lines.filter(Boolean).map(parseWindow));
  const [allowing, denying] = [windows.filter(({ allows }) => allows), windows.filter(({ allows }) => !allows)];
  const startOf = (window: Window, at: number): number =>
    window.nextStart(at - window.duration) ?? Number.POSITIVE_INFINITY;

  let at = now;
  for (let step = 0; step < 1000 && Number.isFinite(at); step++) {
    const allowed = allowing.length === 0 ? at : Math.min(...allowing.map((window) => startOf(window, at)));
    const denials = denying
      .map((window) => ({ start: startOf(window, at), ...window }))
      .filter(({ start }) => start <= at);
    const next = Math.max(at, allowed, ...denials.map(({ start, duration }) => start + duration));
    if (next === at) return at;
    at = next;
  }
  return undefined;
}

async function parseWindow(line: string): Promise<Window> {
  const { Cron } = await import("croner");
  try {
    const [, verb, schedule, length, timezone = "UTC"] =
      /^(allow|deny)\s+((?:\S+\s+){4}\S+)\s+(\S+)(?:\s+(\S+))?$/.exec(line) ?? [];
    if (!schedule || !length) throw new Error('expected something like "allow 0 9 * * 1-5 8h Europe/Berlin"');
    const duration = parseDuration(length);
    if (duration <= 0) throw new Error("the duration must be above zero");
    new Intl.DateTimeFormat("en", { timeZone: timezone });
    const cron = new Cron(schedule, { timezone });
    return { allows: verb === "allow", duration, nextStart: (after) => cron.nextRun(new Date(after))?.getTime() };
  } catch (error) {
    throw new Stall("InvalidAnnotation", `${settingAnnotations.windows}: "${line}": ${messageOf(error)}`);
  }
}
