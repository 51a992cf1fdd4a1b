import { explain } from "../lib/http";
import { Store, useStore } from "../lib/store";
import { Banner, type Tone } from "./layout";

const SHOWN_MS = 6000;
const MOST = 3;

const shown = new Store<{ id: number; text: string; tone: Tone }[]>([]);
let lastId = 0;

export function toast(text: string, tone: Tone = "up"): void {
  const id = ++lastId;
  shown.set([...shown.value, { id, text, tone }].slice(-MOST));
  setTimeout(() => shown.set(shown.value.filter((each) => each.id !== id)), SHOWN_MS);
}

/** For `.catch` where there is no form to show the error in. */
export function toastError(error: unknown): void {
  toast(explain(error), "down");
}

export function Toasts() {
  return (
    <div class="toasts" role="status">
      {useStore(shown).map(({ id, text, tone }) => (
        <Banner key={id} tone={tone}>
          {text}
        </Banner>
      ))}
    </div>
  );
}
