"""As `sitecustomize`, this hides what Windows lacks from Fingerpost's packages.

Libraries still see all of it, since they choose their own way for each system.
"""

import builtins
import re
import types

MODULES = {"curses", "fcntl", "grp", "posix", "pty", "pwd", "readline", "resource", "syslog"}
MODULES |= {"termios", "tty"}
NAMES = {
    "os": r"fork.*|openpty|ttyname|tc[gs]etpgrp|[gs]et(e?[ug]id|pgid|pgrp|sid|loadavg|priority)"
    r"|killpg|wait[34]?|waitid|WNOHANG|uname|sysconf|nice|sched_.*|mkfifo|pipe2|pread|pwrite|lockf"
    r"|sync|fdatasync|f?statvfs|[fl]?chown|fchmod|[gs]et_blocking|register_at_fork"
    r"|O_(NONBLOCK|NOCTTY|CLOEXEC|DIRECTORY|NOFOLLOW|D?SYNC)",
    "select": r"e?poll|kqueue|E?POLL.*",
    "selectors": r"(Poll|Epoll|Kqueue)Selector",
    "signal": r"SIG(?!(ABRT|FPE|ILL|INT|SEGV|TERM|_DFL|_IGN)$).*|alarm|pause|[gs]etitimer"
    r"|sig(wait.*|timedwait|pending|interrupt)|pthread_.*",
    "socket": r"AF_UNIX|SO_REUSEPORT|MSG_DONTWAIT",
    "time": r"tzset|clock_.*|CLOCK_.*",
}
_real_import = builtins.__import__


def _import(name, globals=None, locals=None, fromlist=(), level=0):
    module = _real_import(name, globals, locals, fromlist, level)
    if not ((globals or {}).get("__package__") or "").startswith("fingerpost"):
        return module
    if name.partition(".")[0] in MODULES:
        raise ModuleNotFoundError(f"No module named {name!r}", name=name)
    if hidden := NAMES.get(module.__name__):
        kept = {key: value for key, value in vars(module).items() if not re.fullmatch(hidden, key)}
        module = types.ModuleType(module.__name__)
        vars(module).update(kept)
    return module


builtins.__import__ = _import
