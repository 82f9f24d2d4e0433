"""Questions about the events themselves, each answered against the explanations that could mimic it."""

from eventscope.answers.answer import QUESTIONS, Answer, Size
from eventscope.answers.asking import answer_questions, ask
from eventscope.answers.links import checked_links, compile_answers, links_sentence
