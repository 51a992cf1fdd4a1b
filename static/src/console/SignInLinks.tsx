/** Sign-in links that were just made. They are shown once, and kept nowhere. */

import { count, plural } from "../lib/format";
import { Store, useStore } from "../lib/store";
import { dateTime } from "../lib/time";
import { Banner, Button, Dialog, Icon, Labelled, toast, toastError } from "../ui";

export interface SignInLink {
  account: string;
  link: string;
  expires: string;
  name?: string;
  email?: string;
  mailed?: boolean;
  mail_problem?: string;
}

const SHOWN = 20;
const issued = new Store<SignInLink[]>([]);

export function showLinks(links: SignInLink[]): void {
  issued.set(links);
}

function download(links: SignInLink[]): void {
  // A spreadsheet would run a name that starts like a formula.
  const cell = (text = "") => `"${text.replace(/^[=+\-@\t\r]/, "'$&").replaceAll('"', '""')}"`;
  const rows = links.map(({ account, name, email, link, expires, mailed }) =>
    [account, name, email, link, expires, mailed ? "yes" : "no"].map(cell).join(),
  );
  const text = ["\ufeffaccount,name,email,link,expires,mailed", ...rows, ""].join("\r\n");
  const anchor = document.createElement("a");
  anchor.href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  anchor.download = "sign-in-links.csv";
  anchor.click();
  URL.revokeObjectURL(anchor.href);
}

function LinkField({ of, label }: { of: SignInLink; label: string }) {
  const copy = () =>
    navigator.clipboard.writeText(of.link).then(() => toast("Copied."), toastError);
  return (
    <Labelled
      label={label}
      hint={of.mailed && `Sent to ${of.email}.`}
      error={of.mail_problem && `It could not be mailed: ${of.mail_problem}`}
    >
      {(wiring) => (
        <div class="console-link">
          <input {...wiring} readOnly value={of.link} onFocus={(e) => e.currentTarget.select()} />
          {window.isSecureContext && <Button onClick={copy}>Copy</Button>}
        </div>
      )}
    </Labelled>
  );
}

export function LinkDialog() {
  const links = useStore(issued);
  const [first] = links;
  if (!first) return null;
  const several = links.length > 1;
  const mailed = links.filter((link) => link.mailed).length;
  const unmailedFirst = links.toSorted((a, b) => Number(a.mailed) - Number(b.mailed));
  return (
    <Dialog
      title={several ? plural(links.length, "sign-in link") : `Sign-in link for ${first.account}`}
      onClose={() => issued.set([])}
    >
      <Banner>
        A link works once, until {dateTime(first.expires)}, and is shown only now. Whoever has it
        can take over the account.
        {several &&
          mailed > 0 &&
          ` Sent by e-mail: ${count(mailed)}. For you to hand over: ${count(links.length - mailed)}.`}
      </Banner>
      {several && (
        <Button kind="primary" onClick={() => download(links)}>
          <Icon name="download" />
          Download all as CSV
        </Button>
      )}
      {unmailedFirst.slice(0, SHOWN).map((each) => (
        <LinkField
          key={each.account}
          of={each}
          label={several ? `${each.name} (${each.account})` : "Hand this to the account's owner"}
        />
      ))}
      {links.length > SHOWN && (
        <p class="muted">The file has the other {count(links.length - SHOWN)}.</p>
      )}
    </Dialog>
  );
}
