import { Page } from "../ui";

/** `path` is the address after /console, as segments. */
export function Console({ path }: { path: string[] }) {
  return <Page title="Console" lead={path.join(" / ")} />;
}
