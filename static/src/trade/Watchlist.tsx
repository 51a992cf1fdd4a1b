import { count, price } from "../lib/format";
import { preference } from "../lib/preferences";
import { Link, navigate } from "../lib/router";
import { useStore } from "../lib/store";
import { currentPrice, DayChange, useCounterSearch } from "../market/parts";
import { Empty, Icon } from "../ui";

const SHOWN = 100;

/** Codes with spaces between. */
const starred = preference<string>("starred", "");

export function Watchlist({ security }: { security: string }) {
  const { box, found, none } = useCounterSearch(({ counter }) => navigate(`/trade/${counter}`));
  const stars = new Set(useStore(starred).split(" "));
  found.sort((a, b) => Number(stars.has(b.counter)) - Number(stars.has(a.counter)));

  function toggle(counter: string) {
    if (!stars.delete(counter)) stars.add(counter);
    starred.set([...stars].join(" "));
  }

  return (
    <nav class="panel watchlist" aria-label="Watchlist">
      {box}
      <div class="watchlist-rows">
        {found.slice(0, SHOWN).map((each) => (
          <div key={each.counter} class="watched">
            <button
              type="button"
              aria-label={`Keep ${each.counter} at the top`}
              aria-pressed={stars.has(each.counter)}
              onClick={() => toggle(each.counter)}
            >
              <Icon name="star" />
            </button>
            <Link to={`/trade/${each.counter}`} current={each.counter === security}>
              <strong>{each.counter}</strong>
              <span class="numeric">{price(currentPrice(each))}</span>
              <small class="muted">{each.name}</small>
              <small>
                {each.status.phase === "halted" ? (
                  <span class="warn">Halted</span>
                ) : (
                  <DayChange of={each} />
                )}
              </small>
            </Link>
          </div>
        ))}
        {!found.length && <Empty>{none}</Empty>}
        {found.length > SHOWN && (
          <Empty>Search to find the other {count(found.length - SHOWN)}.</Empty>
        )}
      </div>
    </nav>
  );
}
