"""Comments, for any page that shows a job or a point."""

from django import template

from jobs import comments

register = template.Library()
register.filter("thread", comments.thread_of)
register.filter("threads", comments.threads)
