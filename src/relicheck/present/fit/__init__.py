"""How a life-data fit is shown: as text in `summary`, in `plots`, and in the HTML `report`."""
