"""The Learn page's lessons. Each turns a few control values into charts, through the library's own models."""

from eventscope_app.lessons import (
    branching,
    contagion,
    gaps,
    intensity,
    levels,
    neurons,
    opening,
    priors,
    quiz,
    rescaling,
    tapping,
)

LESSONS = {
    module.LESSON.key: module.LESSON
    for module in (
        opening,
        intensity,
        branching,
        gaps,
        contagion,
        neurons,
        levels,
        rescaling,
        priors,
        tapping,
        quiz,
    )
}
