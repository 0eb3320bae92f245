"""One thread's branch-and-bound loop: the order of the rules, and their working memory."""
