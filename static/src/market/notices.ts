/** Notices as they arrive, and whether there are any that this browser has not shown. */

import { subscribe } from "../lib/feed";
import { get } from "../lib/http";
import { preference } from "../lib/preferences";
import { Store } from "../lib/store";
import { milliseconds } from "../lib/time";
import { toast } from "../ui";

export interface Notice {
  notice_id: number;
  time: string;
  counter: string | null;
  kind: string;
  subject: string;
  text: string;
}

/** The time of the newest notice, and of the newest that was read, in milliseconds. */
export const newestNotice = new Store(0);
export const readNotice = preference<string>("read-notice", "0");

export function noteNotice(notice: Notice): void {
  newestNotice.value = Math.max(newestNotice.value, milliseconds(notice.time));
  newestNotice.notifySoon();
}

/** For those that came while the user was away. If this fails, only the unread mark is missed. */
export function checkOwnNotices(): void {
  get<{ items: Notice[] }>("/notices?to=me&limit=1").then(
    ({ items }) => items.forEach(noteNotice),
    () => {},
  );
}

/** The feed has a notice as it was recorded, and the list has it in a reader's words. */
async function announce(notice: Notice): Promise<void> {
  const path = `/notices?to=everyone&wording=plain&limit=1&before=${notice.notice_id + 1}`;
  const { items } = await get<{ items: Notice[] }>(path).catch(() => ({ items: [notice] }));
  const worded = items.find(({ notice_id }) => notice_id === notice.notice_id) ?? notice;
  toast(`Notice: ${worded.subject}`, "accent");
}

export function followNotices(): void {
  subscribe<{ notices?: Notice[]; notice?: Notice }>({ channel: "notices" }, (message) => {
    message.notices?.forEach(noteNotice);
    if (!message.notice) return;
    noteNotice(message.notice);
    announce(message.notice);
  });
}
