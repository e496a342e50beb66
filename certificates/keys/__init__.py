"""The lab's signing key: making, installing and showing it; its token, and its time stamps."""
