"""Contralateral mirror control as published (Mena Camilo 2020), behind the guards that it lacks."""
