"""Control operations on the posts to parties' URLs. The front answers them, and no node does."""

from typing import Annotated

from msgspec import Meta

from smetsim.engine.operation import Operation

PostId = Annotated[int, Meta(ge=0, le=2**63 - 1)]


class Posts(Operation, frozen=True, tag="posts"):
    """Lists each URL's backlog, and the [posts that are set aside](http.md#when-a-post-fails).

    The result has `urls`, each with its `waiting`, `set_aside`, `dropped` and `last_error`. Its own
    `set_aside` lists up to 100 posts, and `more` says whether others follow them.
    """

    after: PostId = 0
    """Lists only the posts whose IDs are above this."""


class ReadPost(Operation, frozen=True, tag="read_post"):
    """Reads a post that is set aside.

    The result has the post's `xml`.
    """

    post: PostId
    """The post's ID."""


class _OnSetAside(Operation, frozen=True):
    """An operation on posts that are set aside."""

    posts: tuple[PostId, ...] | PostId | None = None
    """The IDs of the posts. The default is all that are set aside."""

    @property
    def chosen(self) -> tuple[int, ...] | None:
        return (self.posts,) if isinstance(self.posts, int) else self.posts


class ResendPosts(_OnSetAside, frozen=True, tag="resend_posts"):
    """Sends again posts that are set aside."""


class DiscardPosts(_OnSetAside, frozen=True, tag="discard_posts"):
    """Deletes posts that are set aside."""


AnyPostOperation = Posts | ReadPost | ResendPosts | DiscardPosts
