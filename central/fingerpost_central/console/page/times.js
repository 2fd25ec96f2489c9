// Times as the site's own clock shows them, wherever the browser is.

export const DAY_S = 86400;

let format = new Intl.DateTimeFormat();

/** @param {string} timeZone */
export function setZone(timeZone) {
  format = new Intl.DateTimeFormat("sv", { timeZone, dateStyle: "short", timeStyle: "short" });
}

/** As in 2030-05-17T06:00, which is what forms and the API take. @param {number} unixSeconds */
export const localTime = (unixSeconds) => format.format(unixSeconds * 1000).replace(" ", "T");
/** @param {number} unixSeconds */
export const localDate = (unixSeconds) => localTime(unixSeconds).slice(0, 10);
/** @param {string} date @param {number} days */
export const daysAfter = (date, days) => new Date(Date.parse(date) + 1000 * DAY_S * days).toISOString().slice(0, 10);

/** With its day, unless that is the day of `beside`. @param {number} unixSeconds @param {number} beside */
export function when(unixSeconds, beside) {
  const [date, time] = localTime(unixSeconds).split("T");
  const day = new Date(date).toLocaleDateString("en-GB", {
    timeZone: "UTC",
    weekday: "short",
    day: "numeric",
    month: "short",
  });
  return date === localDate(beside) ? time : `${day} ${time}`;
}

/** @param {{ start: number, end: number }} period @param {number} beside */
export const fromTo = ({ start, end }, beside) => `${when(start, beside)} to ${when(end, start)}`;
