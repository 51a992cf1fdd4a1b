import { explain, LostAnswer, repeats } from "../lib/http";
import { session } from "../lib/session";
import { Store, useStore } from "../lib/store";
import { Button } from "./fields";
import { Banner, type Tone } from "./layout";

const SHOWN_MS = 6000;
const OFFERED_MS = 60_000;
const MOST = 3;

const shown = new Store<{ id: number; text: string; tone: Tone; lost?: LostAnswer }[]>([]);
let lastId = 0;

export function toast(text: string, tone: Tone = "up"): void {
  show(text, tone);
}

function show(text: string, tone: Tone, lost?: LostAnswer): void {
  const id = ++lastId;
  shown.set([...shown.value, { id, text, tone, lost }].slice(-MOST));
  setTimeout(() => hide(id), lost ? OFFERED_MS : SHOWN_MS);
}

function hide(id: number): void {
  shown.set(shown.value.filter((each) => each.id !== id));
}

function sendAgain(id: number, lost: LostAnswer): void {
  hide(id);
  lost.sendAgain().then(() => toast("Done."), toastError);
}

// A key belongs to its account, so no one else may take up the offer.
session.listen(() => shown.set(shown.value.filter(({ lost }) => !lost)));

// Someone who meant to do the same thing a second time must learn that they have not.
repeats.listen(() => toast("This had arrived the first time, and was not done twice.", "accent"));

/** For `.catch` where there is no form to show the error in. */
export function toastError(error: unknown): void {
  show(explain(error), "down", error instanceof LostAnswer ? error : undefined);
}

export function Toasts() {
  return (
    <div class="toasts" role="status">
      {useStore(shown).map(({ id, text, tone, lost }) => (
        <Banner key={id} tone={tone}>
          {text}
          {lost && (
            <Button small onClick={() => sendAgain(id, lost)}>
              Send again
            </Button>
          )}
        </Banner>
      ))}
    </div>
  );
}
