"""Methods in which a model of the scores picks among the butterflies' moves."""
