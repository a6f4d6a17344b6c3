"""The simplified metastatistical extreme value model, after Miniussi and Marra (2021)."""
