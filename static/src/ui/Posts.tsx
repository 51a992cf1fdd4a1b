import type { ComponentChildren } from "preact";
import type { Pages } from "../lib/load";
import { Loaded, More } from "./Loaded";
import { Empty, When } from "./layout";

export interface Post {
  id: number;
  time: string;
  title: string;
  text: string;
  badges?: ComponentChildren;
  link?: string;
}

interface PostsProps<Row> {
  of: Pages<Row>;
  post: (row: Row) => Post;
  empty: string;
}

/** A paged list of things to read, such as notices. */
export function Posts<Row>({ of, post, empty }: PostsProps<Row>) {
  const article = ({ id, time, title, text, badges, link }: Post) => (
    <article key={id} class="post">
      <div class="row">
        <h3>{title}</h3>
        {badges}
        <small class="muted">
          <When time={time} />
        </small>
      </div>
      <p class="prose">{text}</p>
      {link?.startsWith("https://") && (
        <a class="prose" href={link} target="_blank" rel="noreferrer nofollow">
          {link}
        </a>
      )}
    </article>
  );
  return (
    <>
      <Loaded of={of}>
        {(rows) => (rows.length ? rows.map(post).map(article) : <Empty>{empty}</Empty>)}
      </Loaded>
      <More of={of} />
    </>
  );
}
